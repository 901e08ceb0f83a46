import type { ConnectionOptions, PoolOptions } from 'mysql2';
import { DEFAULT_SCHEMA, schemaName } from '../../model/names.js';
import type { MysqlSettings } from '../../model/dialect.js';
import { Database } from './database.js';
import { type Pool, requireMysql2 } from './mysql2.js';
import { Tables } from './tables.js';

/** What mysql2 makes of a pool's options. */
interface PoolConfig {
  connectionConfig: ConnectionOptions & { clientFlags: number };
}

const MULTI_STATEMENTS = 1 << 16;

function sized(size: number): PoolOptions {
  return { connectionLimit: size, maxIdle: size, queueLimit: 0, waitForConnections: true, resetOnRelease: false };
}

function configOf(pool: Pool): PoolConfig {
  return pool.config as unknown as PoolConfig;
}

/**
 * A small pool with the settings of another. A relay keeps its connections for as long as Kafka is slow, and a lease must
 * be renewed however busy the application is, so they do not share one.
 */
export function poolBeside(pool: Pool, size: number, changes?: ConnectionOptions): Pool {
  const { connectionConfig: original } = configOf(pool);
  const connectionConfig = copyOf(original);
  Object.assign(connectionConfig, changes, {
    multipleStatements: true,
    clientFlags: original.clientFlags | MULTI_STATEMENTS,
  });
  const config = Object.assign(copyOf(pool.config), sized(size), { connectionConfig });
  const own = new (pool.constructor as new (options: { config: object }) => Pool)({ config });
  return own.on('connection', (connection) => pool.emit('connection', connection));
}

/** mysql2 may hide a password from a plain copy. */
function copyOf<Config extends object>(config: Config): Config {
  return Object.create(Reflect.getPrototypeOf(config), Object.getOwnPropertyDescriptors(config)) as Config;
}

/** For the relay and the tools. It connects only when used. */
export function openDatabase(name: string, settings: MysqlSettings, size: number, timeout: number): Database {
  const { dialect, schema = DEFAULT_SCHEMA, ...options } = settings;
  schemaName(`The schema of ${name}`, schema);
  if (options.uri !== undefined && !URL.canParse(options.uri)) {
    throw new TypeError(`The database URL of ${name} is no URL. Percent-encode what is special in its password.`);
  }
  const pool = requireMysql2().createPool({
    enableKeepAlive: true,
    ...options,
    ...sized(size),
    multipleStatements: true,
  });
  const { database } = configOf(pool).connectionConfig;
  if (database) return new Database(pool, new Tables(database, schema), timeout);
  throw new TypeError(`The MySQL settings of ${name} name no database, as in mysql://user@host/${name}.`);
}
