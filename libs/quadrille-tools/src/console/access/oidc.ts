import * as client from 'openid-client';
import type { OidcOptions } from '../options.js';

/** What a browser keeps between leaving for the provider and coming back. */
export interface Attempt {
  readonly verifier: string;
  readonly state: string;
}

interface Admin {
  readonly who: string;
  readonly idToken: string;
}

/** The code flow with PKCE, against any OpenID provider. */
export class Provider {
  private discovered?: Promise<client.Configuration>;

  constructor(
    private readonly options: OidcOptions,
    private readonly redirectUri: string,
  ) {}

  /** With `afresh`, the provider asks for a password even if it knows the browser. */
  async begin(afresh: boolean): Promise<{ url: URL; attempt: Attempt }> {
    const attempt = { verifier: client.randomPKCECodeVerifier(), state: client.randomState() };
    const url = client.buildAuthorizationUrl(await this.configuration(), {
      redirect_uri: this.redirectUri,
      scope: this.options.scopes,
      state: attempt.state,
      code_challenge: await client.calculatePKCECodeChallenge(attempt.verifier),
      code_challenge_method: 'S256',
      ...(afresh && { prompt: 'login' }),
    });
    return { url, attempt };
  }

  /** Whoever signed in, or undefined if they are no admin. */
  async finish(query: string, { verifier, state }: Attempt): Promise<Admin | undefined> {
    const tokens = await client.authorizationCodeGrant(await this.configuration(), new URL(this.redirectUri + query), {
      pkceCodeVerifier: verifier,
      expectedState: state,
      idTokenExpected: true,
    });
    const claims = tokens.claims()!;
    const [claim, value] = this.options.admin;
    if (![claims[claim]].flat().some((given) => given === value || (given === true && value === 'true')))
      return undefined;
    return { who: typeof claims.email === 'string' ? claims.email : claims.sub, idToken: tokens.id_token! };
  }

  /** Where a browser ends its session at the provider, if there is such a page. It needs no registered address. */
  async logoutUrl(idToken: string): Promise<string | undefined> {
    const configuration = await this.configuration();
    if (!configuration.serverMetadata().end_session_endpoint) return undefined;
    return client.buildEndSessionUrl(configuration, { id_token_hint: idToken }).href;
  }

  /** Looked up on first use, so that the console starts while the provider is down. */
  private configuration(): Promise<client.Configuration> {
    const { issuer, innerUrl, clientId } = this.options;
    const { origin, protocol } = new URL(issuer);
    const reach = (url: string): string =>
      innerUrl && url.startsWith(`${origin}/`) ? innerUrl + url.slice(origin.length) : url;
    return (this.discovered ??= client
      .discovery(new URL(issuer), clientId, undefined, authentication(this.options), {
        execute: [client.enableNonRepudiationChecks, ...(protocol === 'http:' ? [client.allowInsecureRequests] : [])],
        // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion -- The pages' check sees the DOM's fetch.
        [client.customFetch]: (url, options) => fetch(reach(url), options as RequestInit),
      })
      .catch((error: unknown) => {
        this.discovered = undefined;
        throw error;
      }));
  }
}

/** Unless told, the secret goes in the body, or in the header for a provider that does not take it there. */
function authentication({ clientSecret, clientAuth }: OidcOptions): client.ClientAuth {
  if (clientSecret === undefined) return client.None();
  return (server, ...request) => {
    const takesPost = server.token_endpoint_auth_methods_supported?.includes('client_secret_post') ?? true;
    const inBody = clientAuth ? clientAuth === 'client_secret_post' : takesPost;
    return (inBody ? client.ClientSecretPost : client.ClientSecretBasic)(clientSecret)(server, ...request);
  };
}
