import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConsumerGroup } from '../../model/registration.js';
import { MAX_SHARDS, shardIds } from '../../model/shards.js';
import type { PartitionLag } from '../../ports/broker.js';
import { counted, listed } from '../../util/wording.js';
import { type ServiceDatabase, inDatabases, lagOf, type System } from './system.js';
import { type RegisteredService, verify } from './verify.js';

/** While it waits, a pause is renewed for this long at a time, so that one whose process is killed soon lapses. */
export const LEASE = 30_000;
const POLL_INTERVAL = 50;
/** How long a service that has only just started gets to show up in Kafka. */
const START_UP = 5000;

/** Durations are milliseconds. */
export interface DrainOptions {
  /** How long consumers get to catch up. Default: a minute. */
  readonly timeout?: number;
  /** Consumer groups not to wait for, such as that of a subscription whose read model can be rebuilt. */
  readonly ignore?: readonly string[];
  readonly signal?: AbortSignal;
}

export interface PauseOptions extends DrainOptions {
  /** How long the pause lasts once consumers have caught up, unless it is ended sooner. Default: 5 minutes. */
  readonly duration?: number;
}

export interface Pause {
  readonly id: string;
  readonly expiresAt: Date;
  /** What may be wrong with the configuration, or is left out of it. */
  readonly warnings?: readonly string[];
}

/**
 * Stops the relays, and resolves once every event that has left an outbox has been handled or stored by all who read
 * it, and no atomic transaction has committed only in part. Until the pause ends, snapshots of the databases agree
 * whenever each is taken. If it fails, it leaves no pause.
 */
export async function pause(system: System, options: PauseOptions = {}): Promise<Pause> {
  const { duration = 300_000, timeout = 60_000, ignore = [], signal } = options;
  const services = await servicesToDrain(system, ignore);
  const groups = services.flatMap((service) => service.groups);
  const warnings = await assertRightKafka(system, services, signal); // Before anything is stopped.
  const id = randomUUID();
  const deadline = performance.now() + timeout;

  async function waitFor(obstacles: () => Promise<string[]>): Promise<void> {
    for (let found = await obstacles(); found.length > 0; found = await obstacles()) {
      signal?.throwIfAborted();
      if (performance.now() >= deadline) {
        throw new Error(`Gave up the pause after ${timeout / 1000} s, and publishing goes on: ${found.join('; ')}.`);
      }
      await extend(system, id, LEASE);
      await sleep(POLL_INTERVAL);
    }
  }

  try {
    await inDatabases(system, ({ store }) => store.startPause(id, LEASE));
    await waitFor(atomicTransactions(system));
    await waitFor(batchesInFlight(system));
    await waitFor(backlog(system, groups));
    return { id, expiresAt: await extend(system, id, duration), ...(warnings.length > 0 && { warnings }) };
  } catch (error) {
    await resume(system, id).catch(() => undefined); // In a database that cannot be reached, it expires.
    throw error;
  }
}

/** Ends one pause, or all. Resolves to the services that were paused. A database that is away stops no other. */
export async function resume(system: System, id?: string): Promise<string[]> {
  const resumed = await inDatabases(system, async ({ service, store }) =>
    (await store.endPauses(id)) ? [service] : [],
  );
  return resumed.flat();
}

/** Moves a pause's end. An ended one is never revived, so this also proves that it has held without a break. */
export async function extend(system: System, id: string, duration: number): Promise<Date> {
  const ends = await inDatabases(system, async ({ store }) => (await store.extendPause(id, duration))?.getTime());
  if (ends.every((end) => end !== undefined)) return new Date(Math.min(...ends));
  throw new Error('The pause expired or was lifted too soon, so snapshots might not agree. Try again.');
}

/** Each without the groups that are to be ignored. */
async function servicesToDrain(system: System, ignore: readonly string[]): Promise<RegisteredService[]> {
  const services = await inDatabases(system, registrationIfPausable);
  const names = services.flatMap(({ groups }) => groups.map(({ name }) => name));
  const unknown = ignore.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`There is no consumer group "${unknown}", only ${names.join(', ')}.`);
  return services.map((one) => ({ ...one, groups: one.groups.filter(({ name }) => !ignore.includes(name)) }));
}

async function registrationIfPausable({ service, store }: ServiceDatabase): Promise<RegisteredService> {
  const registration = await store.registration(service);
  if (registration.relay !== 'debezium') return { service, ...registration };
  throw new Error('Debezium publishes its outbox, and cannot be paused from here');
}

/** In the wrong Kafka there is no lag, so the pause would seem drained at once. Resolves to the warnings. */
async function assertRightKafka(
  system: System,
  services: RegisteredService[],
  signal?: AbortSignal,
): Promise<string[]> {
  const deadline = performance.now() + START_UP;
  for (;;) {
    const { mismatches, warnings } = await verify(system, services);
    if (mismatches.length === 0) return warnings;
    signal?.throwIfAborted();
    if (performance.now() >= deadline || !mismatches.every(({ transient }) => transient)) {
      throw new Error(`Nothing was paused. ${mismatches.map(({ message }) => message).join(' ')}`);
    }
    await sleep(4 * POLL_INTERVAL);
  }
}

/** Waits only for the branches that the first call finds. Those that are prepared later will find the pause, and abort. */
function atomicTransactions(system: System): () => Promise<string[]> {
  const first = new Map<string, ReadonlySet<string>>();
  return async () => {
    const found = await inDatabases(system, async ({ service, store }) => {
      const prepared = await store.preparedBranches();
      if (!first.has(service)) first.set(service, new Set(prepared.map(({ id }) => id)));
      const initiators = prepared.filter(({ id }) => first.get(service)!.has(id)).map(({ initiator }) => initiator);
      const commits = await store.unfinishedCommits();
      return [
        ...(initiators.length > 0 ? [`branches in ${service} are waiting for ${listed(initiators)} to end them`] : []),
        ...(commits > 0 ? [`${service} has yet to finish ${counted(commits, 'atomic transaction')}`] : []),
      ];
    });
    return found.flat();
  };
}

/** Each call asks only about the shards that were busy at the last one: a shard that was idle once stays paused. */
function batchesInFlight(system: System): () => Promise<string[]> {
  const busy = new Map<string, readonly number[]>();
  return async () => {
    const found = await inDatabases(system, async ({ service, store }) => {
      const shards = await store.busyShards(busy.get(service) ?? shardIds(MAX_SHARDS));
      busy.set(service, shards);
      return shards.length > 0 ? [`a relay is still publishing a batch of ${service}`] : [];
    });
    return found.flat();
  };
}

/** Waits only for what the topics held at the first call, because a producer that has no outbox may go on writing. */
function backlog(system: System, groups: readonly ConsumerGroup[]): () => Promise<string[]> {
  const placeOf = ({ group, topic, partition }: PartitionLag): string => `${group} ${topic} ${partition}`;
  let goals: PartitionLag[] | undefined;
  return async () => {
    const partitions = await lagOf(system, groups);
    const reached = new Map(partitions.map((one) => [placeOf(one), one.next]));
    const lags = new Map<string, number>();
    for (const goal of (goals ??= partitions)) {
      const lag = goal.end - (reached.get(placeOf(goal)) ?? 0);
      if (lag > 0) lags.set(goal.group, (lags.get(goal.group) ?? 0) + lag);
    }
    return [...lags].map(([group, lag]) => `${group} is ${counted(lag, 'event')} behind`);
  };
}
