import { SetupError } from '../setup-error.js';
import { address, type Environment, matching, oneOf, ORIGIN, Variables, wholeNumber } from './settings.js';

const DAY = 86_400_000;

export interface OidcOptions {
  readonly issuer: string;
  /** Where this process reaches the provider, if not at the issuer's address. */
  readonly innerUrl?: string;
  readonly clientId: string;
  readonly clientSecret?: string;
  /** How the secret is sent. Default: by what the provider says it supports. */
  readonly clientAuth?: 'client_secret_basic' | 'client_secret_post';
  readonly scopes: string;
  /** The claim of the ID token that makes an admin, and the value that it must have or include. */
  readonly admin: readonly [claim: string, value: string];
}

export interface Options {
  readonly configFile?: string;
  readonly host: string;
  readonly port: number;
  /** The origin that browsers use. Default: the address that it listens on. */
  readonly url?: string;
  readonly database: string;
  readonly retention: number;
  readonly stuckAfter: number;
  readonly oidc?: OidcOptions;
  readonly token?: string;
  readonly logs?: string;
  readonly mail?: string;
}

const POSTGRES = address(/^postgres(ql)?:\/\//, 'an address that starts with postgres:// or postgresql://');

export function readOptions(environment: Environment): Options {
  const env = new Variables(environment);
  const options: Options = {
    configFile: env.text('QUADRILLE_CONFIG'),
    host: env.text('HOST') ?? '127.0.0.1',
    port: env.required('PORT', wholeNumber(0, 65_535)),
    database: env.required('DATABASE_URL', POSTGRES).replace(/\/$/, ''),
    url: env.optional('CONSOLE_URL', ORIGIN),
    token: env.optional('CONSOLE_TOKEN', matching(/^.{32}/s, 'a random text of 32 characters or more')),
    oidc: readOidc(env),
    retention: (env.optional('ARCHIVE_RETENTION_DAYS', wholeNumber(1, 36_500)) ?? 30) * DAY,
    stuckAfter: env.optional('STUCK_AFTER_MS', wholeNumber(100, DAY)) ?? 30_000,
    logs: env.text('CONSOLE_LOGS_DIR'),
    mail: env.text('CONSOLE_MAIL_DIR'),
  };
  if (!options.oidc && !options.token) {
    throw new SetupError('Set CONSOLE_OIDC_ISSUER, or CONSOLE_TOKEN to a random text of 32 characters or more.');
  }
  if (!options.url && ['0.0.0.0', '::'].includes(options.host)) {
    throw new SetupError('Set CONSOLE_URL to the address that browsers open, such as https://console.example.com.');
  }
  return options;
}

function readOidc(env: Variables): OidcOptions | undefined {
  const issuer = env.optional('CONSOLE_OIDC_ISSUER', address(/^https?:\/\//, 'an http or https address'));
  const innerUrl = env.optional('CONSOLE_OIDC_INNER_URL', ORIGIN);
  const clientSecret = env.text('CONSOLE_OIDC_CLIENT_SECRET');
  const clientAuth = env.optional('CONSOLE_OIDC_CLIENT_AUTH', oneOf('client_secret_basic', 'client_secret_post'));
  const admin =
    env.optional('CONSOLE_OIDC_ADMIN', matching(/^[^=]+=.+$/, 'a claim and its value, such as role=admin')) ??
    'role=admin';
  if (clientAuth && !clientSecret) {
    throw new SetupError('CONSOLE_OIDC_CLIENT_AUTH says how a secret is sent: set CONSOLE_OIDC_CLIENT_SECRET too.');
  }
  if (!issuer) return undefined;
  const equals = admin.indexOf('=');
  return {
    issuer,
    innerUrl,
    clientId: env.text('CONSOLE_OIDC_CLIENT_ID') ?? 'console',
    clientSecret,
    clientAuth,
    scopes: env.text('CONSOLE_OIDC_SCOPES') ?? 'openid profile email',
    admin: [admin.slice(0, equals).trim(), admin.slice(equals + 1).trim()],
  };
}
