// The console as a confidential client of a real OpenID provider.
import { jest } from '@jest/globals';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import OpenIdProvider, { type ClientAuthMethod } from 'oidc-provider';
import { Provider } from '../../libs/quadrille-tools/src/console/access/oidc.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';

const BASIC = 'client_secret_basic';
const POST = 'client_secret_post';
const SECRET = 'a secret: with + and % in it';
const CALLBACK = 'http://console.localhost/callback';
const BASE = { PORT: '0', DATABASE_URL: 'postgres://localhost/console', CONSOLE_OIDC_ADMIN: 'sub=ada' };

/** A provider at which Ada has just signed in. */
async function startProvider(clientAuthMethods: ClientAuthMethod[]) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const provider = new OpenIdProvider(issuer, {
    clientAuthMethods,
    clientDefaults: { token_endpoint_auth_method: clientAuthMethods[0] },
    clients: [{ client_id: 'console', client_secret: SECRET, redirect_uris: [CALLBACK] }],
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  });
  const used: string[] = [];
  provider.on('grant.success', (context) => used.push(context.get('authorization') ? BASIC : POST));
  server.on('request', provider.callback());

  async function answer({ searchParams }: URL): Promise<string> {
    const grant = new provider.Grant({ accountId: 'ada', clientId: 'console' });
    grant.addOIDCScope('openid');
    const code = await new provider.AuthorizationCode({
      accountId: 'ada',
      client: await provider.Client.find('console'),
      grantId: await grant.save(),
      gty: 'authorization_code',
      scope: 'openid',
      redirectUri: CALLBACK,
      codeChallenge: searchParams.get('code_challenge'),
      codeChallengeMethod: 'S256',
    }).save();
    return `?${new URLSearchParams({ code, state: searchParams.get('state'), iss: issuer })}`;
  }
  return { issuer, used, answer, stop: () => server.close().closeAllConnections() };
}

// oidc-provider warns of each default that a real deployment would replace.
beforeAll(() => void (['warn', 'info'] as const).forEach((level) => jest.spyOn(console, level).mockReturnValue()));

it.each<[string, ClientAuthMethod[], string | undefined]>([
  [BASIC, [BASIC], undefined],
  [BASIC, [BASIC, POST], BASIC],
  [POST, [POST, BASIC], undefined],
])('signs in with %s if the provider takes %j and the setting is %s', async (expected, methods, setting) => {
  const { issuer, used, answer, stop } = await startProvider(methods);
  try {
    const env = { CONSOLE_OIDC_ISSUER: issuer, CONSOLE_OIDC_CLIENT_SECRET: SECRET, CONSOLE_OIDC_CLIENT_AUTH: setting };
    const provider = new Provider(readOptions({ ...BASE, ...env }).oidc, CALLBACK);
    const { url, attempt } = await provider.begin(false);
    expect(await provider.finish(await answer(url), attempt)).toMatchObject({ who: 'ada' });
    expect(used).toEqual([expected]);
  } finally {
    stop();
  }
});

it('does not start with a way to send a secret, and no secret', () => {
  const env = { ...BASE, CONSOLE_OIDC_ISSUER: 'http://id.localhost', CONSOLE_OIDC_CLIENT_AUTH: BASIC };
  expect(() => readOptions(env)).toThrow('set CONSOLE_OIDC_CLIENT_SECRET');
});
