import { describe } from '../../util/errors.js';
import type { PartitionLag } from '../../ports/broker.js';
import type { RelayMode } from '../../model/options.js';
import { REFUSED_KEYS } from './refusals.js';
import type { Registration } from '../../model/registration.js';
import { registrationOf } from './register.js';
import { type Database, inReachableDatabases, lagOf, type System } from './system.js';
import { type Registered, verify } from './verify.js';

export interface ServiceStatus {
  readonly service: string;
  readonly relay: RelayMode;
  readonly pausedUntil: Date | null;
  /** `age` is the oldest event's, in milliseconds. Null under Debezium, which leaves published events in the table. */
  readonly outbox: { readonly events: number; readonly age: number | null; readonly refused: number } | null;
  /** `due` are running or should be; `retrying` have failed and wait for another attempt. */
  readonly jobs: Readonly<Record<'scheduled' | 'due' | 'retrying' | 'held' | 'dead', number>>;
  /**
   * Of the events in each consumer group's topics so far, `lag` are still to be handled. Null when Kafka is away, or is
   * not the one that the service uses.
   */
  readonly groups: readonly { readonly name: string; readonly events: number; readonly lag: number }[] | null;
}

export interface Status {
  readonly services: readonly ServiceStatus[];
  /** Why a service, or Kafka, is missing from this. */
  readonly errors: readonly string[];
  /** What may be wrong with the configuration, or is left out of it. */
  readonly warnings?: readonly string[];
}

/** Tells all it can when a database or Kafka is away. Kafka is read last. */
export async function statusOf(system: System): Promise<Status> {
  const { found: services, errors } = await inReachableDatabases(system, readService);
  const { partitions, unverified, ...found } = await readKafka(system, services);
  return {
    services: services.map(({ prefix, ...service }) => ({
      ...service,
      groups: unverified.has(service.service) ? null : service.groups.map(({ name }) => totalOf(name, partitions)),
    })),
    errors: [...errors, ...found.errors],
    ...(found.warnings.length > 0 && { warnings: found.warnings }),
  };
}

async function readKafka(
  system: System,
  services: readonly Registered[],
): Promise<{ partitions: PartitionLag[]; unverified: Set<string>; errors: string[]; warnings: string[] }> {
  try {
    const { mismatches, warnings } = await verify(system, services);
    const unverified = new Set(mismatches.map(({ service }) => service));
    const groups = services.flatMap(({ service, groups }) => (unverified.has(service) ? [] : groups));
    const errors = mismatches.map(({ message }) => message);
    return { partitions: await lagOf(system, groups), unverified, errors, warnings };
  } catch (error) {
    return { partitions: [], unverified: new Set(system.services), errors: [describe(error)], warnings: [] };
  }
}

export function totalOf(
  name: string,
  partitions: readonly PartitionLag[],
): { name: string; events: number; lag: number } {
  const own = partitions.filter(({ group }) => group === name);
  return {
    name,
    events: own.reduce((sum, { end }) => sum + end, 0),
    lag: own.reduce((sum, { next, end }) => sum + Math.max(0, end - next), 0),
  };
}

export async function readService({
  service,
  sql,
}: Omit<Database, 'pool'>): Promise<Omit<ServiceStatus, 'groups'> & Registration> {
  const { relay, groups, prefix } = await registrationOf(sql, service);
  // One statement, so that work on its way from a job to the outbox is seen in one or the other.
  const [{ pausedUntil, outbox, jobs }] = (await sql(`SELECT
    (SELECT max(expires_at) FROM quadrille.pauses WHERE expires_at > quadrille.now()) AS "pausedUntil",
    (SELECT json_build_object(
       'events', count(*),
       'age', round(extract(epoch FROM quadrille.now() - min(time)) * 1000),
       'refused', (SELECT count(*) FROM ${REFUSED_KEYS} AND outbox.id = event_id)
     ) FROM quadrille.outbox) AS outbox,
    (SELECT json_build_object(
       'scheduled', count(*) FILTER (WHERE state = 'waiting' AND due_at > quadrille.now() AND attempts = 0),
       'due', count(*) FILTER (WHERE state = 'running' OR due_at <= quadrille.now()),
       'retrying', count(*) FILTER (WHERE state = 'waiting' AND due_at > quadrille.now() AND attempts > 0),
       'held', count(*) FILTER (WHERE state = 'held'),
       'dead', count(*) FILTER (WHERE state = 'dead')
     ) FROM quadrille.jobs) AS jobs`)) as [Pick<ServiceStatus, 'pausedUntil' | 'outbox' | 'jobs'>];
  return { service, relay, pausedUntil, outbox: relay === 'debezium' ? null : outbox, jobs, groups, prefix };
}
