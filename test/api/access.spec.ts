import { ApiClient } from '#stack';
import { secret } from '#tools/processes/secrets.js';
import { decodeJwt, type JWTPayload, SignJWT, UnsecuredJWT } from 'jose';
import { SERVICES } from '../../apps/gateway/src/routes.js';
import type { IdentitySettings } from '../../apps/identity/src/identity.settings.js';
import type { SigningKey } from '../../apps/identity/src/keys/signing-keys.js';
import { Vault } from '../../apps/identity/src/keys/vault.js';
import { BOOT_TIMEOUT, type Marketplace, ok, sharedMarketplace } from '../support/marketplace.js';
import { openSocket } from '../support/socket.js';
import { type AccountName, type Expectation, EXPECTATIONS, routesOf } from './expectations.js';
import { makeWorld, type World } from './world.js';

const REFUSED = '403 or 404';

let market: Marketplace;
let world: World;
let key: SigningKey;

beforeAll(async () => {
  market = await sharedMarketplace();
  world = await makeWorld(market);
  // Signed with identity's real key, a bad token has nothing wrong with it but the one claim.
  const [{ sealed_jwk }] = await market.query<{ sealed_jwk: Buffer }>('identity', 'SELECT * FROM signing_keys');
  key = new Vault({ secret: secret(market.dataDir, 'identity') } as IdentitySettings).open(sealed_jwk)!;
}, BOOT_TIMEOUT);

const documentAt = async (url: string) => routesOf(await ok(new ApiClient(url).get('/openapi.json')));

function altered(token: string, claims: JWTPayload) {
  return new SignJWT({ ...decodeJwt(token), ...claims }).setProtectedHeader({ alg: 'RS256', kid: key.kid }).sign(key);
}

/** Every caller with the status it must get. Those admitted come last, so their success shows that nothing was changed. */
async function callersOf({ admits }: Expectation) {
  const admitted = typeof admits === 'number' ? {} : admits;
  const owner = world.accounts[(Object.keys(admitted)[0] ?? 'customer') as AccountName].token!;
  const callers = [
    { name: 'nobody', token: undefined, status: 401 },
    { name: 'expired', token: await altered(owner, { exp: Math.floor(Date.now() / 1000) - 1 }), status: 401 },
    { name: 'unsigned', token: new UnsecuredJWT(decodeJwt(owner)).encode(), status: 401 },
    { name: 'wrongAudience', token: await altered(owner, { aud: 'storefront' }), status: 401 },
    { name: 'wrongIssuer', token: await altered(owner, { iss: 'http://other.localhost' }), status: 401 },
    { name: 'machine', token: await altered(owner, { role: 'machine' }), status: REFUSED },
    ...Object.entries(world.accounts)
      .map(([name, { token }]) => ({ name, token, status: admitted[name as AccountName] ?? REFUSED }))
      .sort((a, b) => Number(a.name in admitted) - Number(b.name in admitted)),
  ];
  return typeof admits === 'number' ? callers.map((caller) => ({ ...caller, status: admits })) : callers;
}

async function expectAccess(expectation: Expectation, call: (token?: string) => Promise<number>) {
  const expected: Record<string, unknown> = {};
  const found: Record<string, unknown> = {};
  for (const { name, token, status } of await callersOf(expectation)) {
    const answer = await call(token);
    expected[name] = status;
    found[name] = status === REFUSED && (answer === 403 || answer === 404) ? REFUSED : answer;
  }
  expect(found).toEqual(expected);
}

test('every route has an expectation, and every expectation a route', async () => {
  expect(Object.keys(EXPECTATIONS).sort()).toEqual(await documentAt(market.info.url));
});

test('the gateway reaches every route that a service describes', async () => {
  const described = await Promise.all(SERVICES.map((name) => documentAt(market.info.apps[name]![0]!)));
  expect(await documentAt(market.info.url)).toEqual(described.flat().sort());
});

test('a token that is signed again with no claim changed still works', async () => {
  const token = await altered(world.accounts.customer.token!, {});
  expect((await new ApiClient(market.info.url, token).get('/api/account/me')).status).toBe(200);
});

test.each(Object.entries(EXPECTATIONS))('%s admits only whom it should', async (route, expectation) => {
  const { url } = market.info;
  const [method, template] = route.split(' ');
  const { body, query, ...parameters } = (await expectation.given?.(world)) ?? {};
  const path =
    template.replace(/{(\w+)}/g, (_, name) => String(parameters[name])) +
    (query ? `?${new URLSearchParams(query)}` : '');

  await expectAccess(expectation, async (token) => {
    const json = JSON.stringify(typeof body === 'function' ? body() : body);
    return (await new ApiClient(url, token).send(method, path, json)).status;
  });
  if (!expectation.webSocket) return;
  await expectAccess(expectation, (token) =>
    openSocket(url + path, token, { browser: true }).then(
      ({ socket }) => (socket.close(), 200),
      (problem) => problem.status,
    ),
  );
});

test("a merchant's list of stock holds nobody else's", async () => {
  const { merchant, otherMerchant } = world.accounts;
  expect(JSON.stringify(await ok(merchant.get('/api/inventory')))).toContain(world.productId);
  expect(JSON.stringify(await ok(otherMerchant.get('/api/inventory')))).not.toContain(world.productId);
});
