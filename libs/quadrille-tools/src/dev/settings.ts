import { hash } from 'node:crypto';
import { SetupError } from '../setup-error.js';

/** No service's name starts with an underscore. */
export const CONSOLE_DATABASE = '_console';
const MAX_DATABASE_NAME = 63;

/** Where the servers are. */
export interface Addresses {
  /** The superuser's URL. */
  readonly postgres: string;
  /** Root's URL, once some service has needed MySQL. */
  readonly mysql?: string;
  readonly brokers: readonly string[];
}

/** The services of a configuration. */
export interface Services {
  readonly services: readonly string[];
  /** Those of them that are on MySQL. */
  readonly onMysql?: readonly string[];
}

/** The library reads this, with `pid` and `configFile`, as `DevServers`. */
export interface Settings {
  readonly variables: Readonly<Record<string, string>>;
  /** By service. */
  readonly databases: Readonly<Record<string, string>>;
  readonly brokers: readonly string[];
}

export function settingsOf(
  { postgres, mysql, brokers }: Addresses,
  services: readonly string[],
  onMysql: readonly string[] = [],
): Settings {
  const owners = new Map<string, string>();
  for (const service of services) {
    const variable = variableOf(service);
    const other = owners.get(variable) ?? service;
    if (other !== service) throw new SetupError(`${other} and ${service} would share ${variable}: rename one of them.`);
    owners.set(variable, service);
  }
  const databases = Object.fromEntries(
    services.map((name) => [
      name,
      onMysql.includes(name) ? urlOf(mysql!, mysqlDatabaseOf(name)) : urlOf(postgres, databaseOf(name)),
    ]),
  );
  const variables = {
    ...Object.fromEntries(services.map((name) => [variableOf(name), databases[name]!])),
    ...(brokers.length > 0 && { KAFKA_BROKERS: brokers.join(',') }),
    TEST_POSTGRES_URL: postgres,
    ...(mysql && { TEST_MYSQL_URL: mysql }),
  };
  return { variables, databases, brokers };
}

/** `gift-cards` has `GIFT_CARDS_DATABASE_URL`. A shell's variable cannot start with a digit. */
export function variableOf(service: string): string {
  return `${service.toUpperCase().replace(/\W/g, '_').replace(/^\d/, '_$&')}_DATABASE_URL`;
}

/** The service's own name, unless Postgres would cut it short or has a database of that name already. */
export function databaseOf(service: string): string {
  const isUsable = service.length <= MAX_DATABASE_NAME && !/^(postgres|template[01])$/.test(service);
  return isUsable ? service : hashed(service);
}

export function mysqlDatabaseOf(service: string): string {
  return /^(mysql|sys|(information|performance)_schema)$/i.test(service) ? hashed(service) : databaseOf(service);
}

function hashed(service: string): string {
  return `${service.slice(0, 50)}_${hash('sha256', service).slice(0, 12)}`;
}

export function urlOf(server: string, database: string): string {
  return Object.assign(new URL(server), { pathname: database }).href;
}

/** Lines that both a shell and Node's `--env-file` read. No value here needs quotes. */
export function linesOf(variables: Readonly<Record<string, string>>): string[] {
  return Object.entries(variables).map(([name, value]) => `${name}=${value}`);
}
