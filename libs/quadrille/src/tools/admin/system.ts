import pg, { type Pool, type PoolConfig } from 'pg';
import { DEFAULT_SCHEMA, inSchema, schemaName } from '../../drivers/postgres/schema.js';
import { type Sql, sqlOnPool } from '../../drivers/postgres/sql.js';
import { describe } from '../../util/errors.js';
import type { PartitionLag } from '../../ports/broker.js';
import type { KafkaOptions } from '../../model/options.js';
import { withBroker } from './broker.js';
import { findRegistration } from './register.js';
import type { ConsumerGroup } from '../../model/registration.js';

export const TIMEOUT = 60_000;

/** Connection URLs, or `pg`'s settings, by name. The settings include a service's `schema`, if it sets one. */
export type Databases = Readonly<Record<string, string | (PoolConfig & { readonly schema?: string })>>;

export interface SystemOptions {
  /** Each service's database, by the service's name. */
  readonly databases: Databases;
  /** Dead letters, refusals and `resume` do without it. */
  readonly kafka?: KafkaOptions;
}

/** The services that an operation works on. */
export interface System {
  readonly services: readonly string[];
  /** @internal */
  readonly pools: ReadonlyMap<string, Pool>;
  /** @internal */
  readonly kafka?: KafkaOptions;
  close(): Promise<void>;
}

/** Connects only when used. */
export function openSystem({ databases, kafka }: SystemOptions): System {
  const pools = new Map(
    Object.entries(databases).map(([name, database]) => {
      const { schema = DEFAULT_SCHEMA, ...own } =
        typeof database === 'string' ? { connectionString: database } : database;
      const pool = new pg.Pool({
        application_name: 'quadrille-operations',
        connectionTimeoutMillis: 10_000,
        keepAlive: true,
        max: 4,
        ...own,
      });
      pool.on('error', () => undefined); // The pool drops a broken idle connection.
      pool.on('connect', (client) => ignoreDefaults(client, own));
      return [name, inSchema(pool, schemaName(`The schema of ${name}`, schema))];
    }),
  );
  return {
    services: [...pools.keys()],
    pools,
    kafka,
    close: async () => void (await Promise.all([...pools.values()].map((pool) => pool.end()))),
  };
}

/** `pg.defaults` are for the application's own queries, and a pool's settings cannot turn these two off again. */
function ignoreDefaults(client: object, { query_timeout }: PoolConfig): void {
  const internals = client as { binary: boolean; connectionParameters: PoolConfig };
  internals.binary = false;
  internals.connectionParameters.query_timeout = query_timeout;
}

export interface Database {
  readonly service: string;
  readonly pool: Pool;
  readonly sql: Sql;
}

/** The pools whose tables have been seen to be their service's. */
const recognised = new WeakSet<Pool>();

/** Works on one service's database, and names the service in any error. It refuses the tables of another service. */
export async function inDatabase<T>(
  { services, pools }: System,
  service: string,
  use: (database: Database) => Promise<T>,
): Promise<T> {
  const pool = pools.get(service);
  if (!pool) throw new Error(`There is no service "${service}", only ${services.join(', ')}.`);
  const sql = sqlOnPool(pool, TIMEOUT);
  const work = async (): Promise<T> => {
    if (!recognised.has(pool) && (await findRegistration(sql, service))) recognised.add(pool);
    return use({ service, pool, sql });
  };
  return naming(service, work());
}

export function naming<T>(database: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    const [, schema] = /^relation "(\w+)\.services" does not exist/.exec(describe(error)) ?? [];
    const cause = schema ? `it has no ${schema} schema yet` : describe(error).replace(/\.$/, '');
    throw new Error(`The database of ${database}: ${cause}.`, { cause: error });
  });
}

/** Works on the databases side by side: those of the services that are named, or else all. */
export function inDatabases<T>(
  system: System,
  use: (database: Database) => Promise<T>,
  services: Iterable<string> = system.services,
): Promise<T[]> {
  return allOf([...new Set(services)].map((service) => inDatabase(system, service, use)));
}

/** Works on every database side by side, and tells what it found in those that answer and why the others do not. */
export async function inReachableDatabases<T>(
  system: System,
  use: (database: Database) => Promise<T>,
): Promise<{ found: T[]; errors: string[] }> {
  const results = await Promise.allSettled(system.services.map((service) => inDatabase(system, service, use)));
  return {
    found: results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : [])),
    errors: results.flatMap((result) => (result.status === 'rejected' ? [describe(result.reason)] : [])),
  };
}

/** Like `Promise.all`, but nothing is still running when it rejects. */
export async function allOf<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

export function kafkaOf({ kafka }: System): KafkaOptions {
  if (kafka?.brokers.length) return kafka;
  throw new Error('This needs Kafka, and the configuration has no "kafka.brokers".');
}

export async function lagOf(system: System, groups: readonly ConsumerGroup[]): Promise<PartitionLag[]> {
  return withBroker(kafkaOf(system), (broker) => broker.lag(groups));
}
