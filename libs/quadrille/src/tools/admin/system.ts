import type { PoolConfig } from 'pg';
import { openOperated, type OperatedDatabase } from '../../drivers/open/operations.js';
import type { MysqlSettings } from '../../model/dialect.js';
import type { Codecs } from '../../model/events/codecs.js';
import type { KafkaOptions } from '../../model/options.js';
import type { ConsumerGroup } from '../../model/registration.js';
import type { AdminStore } from '../../ports/admin-store.js';
import type { PartitionLag } from '../../ports/broker.js';
import type { RepairStore } from '../../ports/repair-store.js';
import { describe } from '../../util/errors.js';
import { withBroker } from './broker.js';

/**
 * By name: `postgres://` or `mysql://` URLs, `pg`'s settings, or mysql2's with `dialect: 'mysql'`. Settings include a
 * service's `schema`, if it sets one.
 */
export type Databases = Readonly<Record<string, string | (PoolConfig & { readonly schema?: string }) | MysqlSettings>>;

export interface SystemOptions {
  /** Each service's database, by the service's name. */
  readonly databases: Databases;
  /** Dead letters, refusals and `resume` do without it. */
  readonly kafka?: KafkaOptions;
  /** To read the payloads of failed events, and hide what their errors quote. */
  readonly codecs?: Codecs;
}

/** The services that an operation works on. */
export interface System {
  readonly services: readonly string[];
  /** @internal */
  readonly stores: ReadonlyMap<string, AdminStore>;
  /** @internal */
  readonly repairs: ReadonlyMap<string, RepairStore>;
  /** @internal */
  readonly databases: ReadonlyMap<string, OperatedDatabase>;
  /** @internal */
  readonly kafka?: KafkaOptions;
  /** @internal */
  readonly codecs?: Codecs;
  close(): Promise<void>;
}

/** Connects only when used. */
export function openSystem({ databases, kafka, codecs }: SystemOptions): System {
  const opened = Object.entries(databases).map(([name, database]) => [name, openOperated(name, database)] as const);
  return {
    services: opened.map(([name]) => name),
    stores: new Map(opened.map(([name, { store }]) => [name, store])),
    repairs: new Map(opened.map(([name, { repairs }]) => [name, repairs])),
    databases: new Map(opened),
    kafka,
    codecs,
    close: async () => void (await Promise.all(opened.map(([, database]) => database.close()))),
  };
}

export interface ServiceDatabase {
  readonly service: string;
  readonly store: AdminStore;
  readonly repairs: RepairStore;
}

/** The stores whose tables have been seen to be their service's. */
const recognised = new WeakSet<AdminStore>();

/** Works on one service's database, and names the service in any error. It refuses the tables of another service. */
export async function inDatabase<T>(
  system: System,
  service: string,
  use: (database: ServiceDatabase) => Promise<T>,
): Promise<T> {
  const store = system.stores.get(service);
  if (!store) throw new Error(`There is no service "${service}", only ${system.services.join(', ')}.`);
  const work = async (): Promise<T> => {
    if (!recognised.has(store) && (await store.findRegistration(service))) recognised.add(store);
    return use({ service, store, repairs: system.repairs.get(service)! });
  };
  return namingDatabase(service, work());
}

/** Says in any error which database it came from. */
export function namingDatabase<T>(database: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw new Error(`The database of ${database}: ${describe(error).replace(/\.$/, '')}.`, { cause: error });
  });
}

/** Works on the databases side by side: those of the services that are named, or else all. */
export function inDatabases<T>(
  system: System,
  use: (database: ServiceDatabase) => Promise<T>,
  services: Iterable<string> = system.services,
): Promise<T[]> {
  return allOf([...new Set(services)].map((service) => inDatabase(system, service, use)));
}

/** Works on every database side by side, and tells what it found in those that answer and why the others do not. */
export async function inReachableDatabases<T>(
  system: System,
  use: (database: ServiceDatabase) => Promise<T>,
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

export function kafkaOf(system: System): KafkaOptions {
  if (system.kafka?.brokers.length) return system.kafka;
  throw new Error('This needs Kafka, and the configuration has no "kafka.brokers".');
}

export async function lagOf(system: System, groups: readonly ConsumerGroup[]): Promise<PartitionLag[]> {
  return withBroker(kafkaOf(system), (broker) => broker.lag(groups));
}
