import type { EventDefinition } from '../model/events/event.js';
import type { Reports } from '../model/heartbeats.js';
import type { FreeSlots, Job, NewJob, TaskLimit } from '../model/jobs.js';
import type { Registration } from '../model/registration.js';
import type { Release, StoredRelease } from '../model/releases/handover.js';
import type { OutboxStore } from './outbox-store.js';
import type { SagaStore } from './saga-store.js';

/**
 * All that the engine needs of one service's database. These are operations, not statements, because another kind of
 * database needs other algorithms. Durations are milliseconds, and the only clock is the database's. Only `sagas` uses
 * the application's connections.
 */
export interface Store {
  readonly sagas: SagaStore;
  readonly jobs: JobStore;
  readonly outbox: OutboxStore;
  readonly starts: StartStore;
  readonly replicas: ReplicaStore;
  readonly heartbeats: HeartbeatStore;
  readonly services: ServiceStore;
  /** Deletes what is no longer needed. Any number of replicas may do so at once. */
  prune(options: PruneOptions, signal?: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/**
 * A job's sort is its kind, or `suspect` once it has `SUSPECT_AFTER` crashes, counting a lease that has lapsed. `others`
 * are the other releases that are running. Jobs that were handed to one of them are left out.
 */
export interface JobStore {
  /** For each sort with a free slot, the time until its next job is due: 0 or less if one is due now, null if it has none. */
  nextDue(slots: FreeSlots, others: readonly string[]): Promise<Partial<Record<keyof FreeSlots, number | null>>>;

  /**
   * Takes the jobs that have been due longest, and gives them in order of `seq`. No two callers get the same job within
   * its `lease`. One whose lease has lapsed is due again, with one more crash. `own` are the caller's running jobs, which
   * it does not get twice even if an outage has let their leases lapse.
   */
  claim(slots: FreeSlots, lease: number, own: readonly string[], others: readonly string[]): Promise<Job[]>;

  /**
   * Extends the leases of those jobs that are still running. With a lease of 0 it gives them back, which counts as no
   * crash.
   */
  renew(seqs: readonly string[], lease: number): Promise<void>;

  /**
   * By each head's `seq`, up to `limit` jobs held directly behind it in its lane. It stops before the first that has
   * crashed or is not held, and claims none of them.
   */
  heldBehind(heads: readonly Job[], limit: number): Promise<Map<string, Job[]>>;

  /**
   * Keeps one task to its limit, whichever replicas call. `arriving` are jobs of it that the caller has claimed and not
   * run. They join its queue, as if never claimed. Then as many of the oldest in the queue are claimed as the limit and
   * `slots` allow. Such a job counts against `concurrency` for as long as it stays running.
   */
  admit(limit: TaskLimit, arriving: readonly Job[], slots: FreeSlots, lease: number): Promise<Admitted>;
  /** For jobs that are in no lane, and so need no saga's lock. */
  insert(jobs: readonly NewJob[]): Promise<void>;
}

export interface Admitted {
  readonly jobs: readonly Job[];
  /** If the rate is what holds the queue back, the time until the next may start. */
  readonly wait: number | null;
}

/** Where a process began to read a partition. */
export interface Start {
  readonly topic: string;
  readonly partition: number;
  readonly position: string;
}

/** Counts the processes that began at one place and did not get through. */
export interface StartStore {
  /** Resolves to how many times in a row reading has begun at this position, this one included. */
  count(start: Start): Promise<number>;
  /** Does nothing if reading has since begun elsewhere. */
  clear(start: Start): Promise<void>;
}

export interface ReplicaStore {
  /** Records a running replica, until `lifetime` has passed and someone calls `deleteExpired`. */
  heartbeat(replica: { id: string; service: string; release: Release }, lifetime: number): Promise<void>;
  markStopped(id: string): Promise<void>;
  deleteExpired(): Promise<void>;
  /**
   * In the order of their deployment: a release that starts again after all its replicas had stopped is the newest. The
   * caller's `own` release comes without its routes.
   */
  releases(own: string): Promise<readonly StoredRelease[]>;
}

/** What the operating tools go by. Nothing that a service does depends on it. */
export interface HeartbeatStore {
  /**
   * Records that a process is running in these roles, and forgets others that have been silent in them for a minute. It
   * does nothing on a schema that has no place for that.
   */
  beat(id: string, reports: Reports): Promise<void>;
  markStopped(id: string): Promise<void>;
}

export interface ServiceStore {
  /**
   * Records a service as it starts, in one transaction that overlaps no other registration. `check` sees the services
   * that have used this store, running ones first, and may throw to refuse. `steps` are the events of its steps.
   */
  register(
    service: Registration & {
      readonly name: string;
      readonly steps: readonly Pick<EventDefinition, 'type' | 'topic'>[];
    },
    check: (known: readonly { name: string; running: boolean }[]) => void,
  ): Promise<Registered>;

  /** Adds the id of the broker's cluster to each consumer group of the registration. */
  recordCluster(service: string, cluster: string): Promise<void>;

  /** The steps, other than `compensated`, that took effect within `window` in sagas which have not been seen to end. */
  uncompensatedSteps(
    compensated: readonly string[],
    window: number,
  ): Promise<{ step: string; sagas: number; example: string }[]>;
}

export interface Registered {
  /** The steps that may have run for some saga with no trace left, by their events' types. */
  readonly gaps: ReadonlySet<string>;
  /** The store was last used by the library's first release, which kept no log of steps. */
  readonly upgraded: boolean;
}

export interface PruneOptions {
  /** How long the inbox, logged steps and the marks of ended sagas are kept. Marks also stay while their saga has a job, and take its state with them. */
  readonly dedupeWindow: number;
  /** Logged effects of these steps are kept for good. Forgetting that of any other step makes it a gap. */
  readonly compensated: readonly string[];
  /** The queue of any other task has lost its limit, so its jobs fall due. */
  readonly limits?: readonly TaskLimit[];
  /** Debezium publishes the outbox, and deletes nothing from it. */
  readonly debezium: boolean;
}
