import type {
  DeadLetter,
  DeadLetterDetail,
  FailureGroup,
  PendingJob,
  RefusedEvent,
  ServiceStatus,
  UnpublishedEvent,
} from '../model/admin-records.js';
import type { PreparedBranch } from '../model/branches.js';
import type { Heartbeat } from '../model/heartbeats.js';
import type { Headers } from '../model/messages.js';
import type { Registration } from '../model/registration.js';
import type { JoinProgress, StoredMessage } from '../model/saga-state.js';

/**
 * A record as one store knows it: without the service's name, which the tools add, to `id` too. Here a job's `id` is a
 * whole number in decimal, higher for later jobs, and an event's is its UUID.
 */
export type Stored<Shown> = Omit<Shown, 'service'>;

/** A job's error may quote its event. This gives the event's message, so that the tools can blank what must stay hidden. */
export interface WithPayload {
  readonly payload: Buffer | null;
  readonly topic: string | null;
  readonly sagaId: string;
  readonly headers: Headers;
}

export interface StoredStatus extends Omit<ServiceStatus, 'groups' | 'liveness'>, Registration {
  /** The latest first. None if the schema has no place for them, or they may not be read. */
  readonly heartbeats: readonly Heartbeat[];
  /** Under Debezium, whether any logical replication slot of the database is being read. Null if it has none. */
  readonly slotActive: boolean | null;
}

export type StoredDeadLetterDetail = Omit<Stored<DeadLetterDetail>, 'key' | 'payload'> &
  WithPayload & { readonly key: Buffer | null };

/** The database answers, and the service has never started on it. */
export class NeverStarted extends Error {}

/** A dead letter has to match every field that is given. An empty list of ids matches none. */
export interface DeadLetterQuery {
  readonly ids?: readonly string[];
  readonly sagaId?: string;
  readonly type?: string;
  /** Part of the error's message, in either case. No character has a special meaning. */
  readonly error?: string;
  /** The `cause` of a failure group. */
  readonly cause?: string;
}

/** An event that was read from the broker, by all that a service may know it by. */
export interface EventReference {
  readonly id: string;
  readonly source: string;
  /** The saga's id. */
  readonly key: string;
  readonly position: string;
}

export interface StoredJoin {
  /** Its events' types, sorted, with `+` between. */
  readonly name: string;
  readonly item: string;
  readonly progress: JoinProgress;
  readonly positions: readonly string[];
}

/** What one service's database knows of one saga. */
export interface StoredSagaRows {
  /** Oldest first. Only a job that has failed comes with its payload. */
  readonly jobs: readonly (Stored<PendingJob> & WithPayload)[];
  /** How many jobs are held, counting those that `jobs` leaves out. */
  readonly held: number;
  /** Oldest first. None under Debezium, which leaves published events in the outbox. */
  readonly unpublished: readonly Stored<UnpublishedEvent>[];
  /** When the service took in each of the events that were asked about, by the event's position. */
  readonly received: ReadonlyMap<string, Date>;
  /** The steps that took effect, by their events' types. */
  readonly done: readonly string[];
  /** The steps that were undone, or must never run. */
  readonly undone: readonly string[];
  /** Up to 200 joins that wait, each with the positions of the events that it has. */
  readonly joins: readonly StoredJoin[];
  /** When it took in the oldest event that it still remembers, of any saga. What came well before has been pruned. */
  readonly remembersFrom: Date | null;
}

/**
 * What the operating tools need of one service's database, while the service is running or not. The policy is theirs:
 * what to wait for, what to hide, and how to join the answers of several services.
 *
 * Times are by the database's clock, and durations are milliseconds. An error's message is worded to follow "The
 * database of order: ". A store never migrates, so that the tools can be upgraded before the services: all
 * operations work on every released version of the schema.
 */
export interface AdminStore {
  /** Rejects unless the database answers and its jobs may be read. */
  assertReachable(): Promise<void>;

  /** Undefined if no service has started on these tables. Rejects if only others have, or if there are no tables. */
  findRegistration(service: string): Promise<Registration | undefined>;

  /** Like `findRegistration`, but rejects if there is none. */
  registration(service: string): Promise<Registration>;

  /**
   * Counts the outbox and the jobs at one instant, so that work on its way from a job to the outbox is seen in one or
   * the other. Rejects as `registration` does.
   */
  status(service: string): Promise<StoredStatus>;

  /** The `limit` that failed first, and how many match in all. */
  listDeadLetters(query: DeadLetterQuery, limit: number): Promise<{ items: Stored<DeadLetter>[]; total: number }>;

  /** Of all that match, lowest first. */
  findDeadLetterIds(query: DeadLetterQuery): Promise<string[]>;

  /** Undefined if there is no such job, or it is not dead. */
  readDeadLetter(id: string): Promise<StoredDeadLetterDetail | undefined>;

  /**
   * Dead letters and retrying jobs, grouped by handler and by error, where errors that differ only in ids, numbers, times and
   * email addresses count as one. It gives the 200 groups with most dead letters, in the order of their oldest jobs,
   * each with that job's error and payload. The same failure has the same `cause` from one call to the next.
   */
  failureGroups(): Promise<(Stored<FailureGroup> & WithPayload)[]>;

  /** The events that the broker has refused and that are still in the outbox, the longest refused first. */
  listRefusedEvents(): Promise<Stored<RefusedEvent>[]>;

  /** With its JSON. Undefined if it is not refused, or no longer. */
  readRefusedEvent(id: string): Promise<(Stored<RefusedEvent> & { readonly payload: string }) | undefined>;

  /**
   * From when this resolves until the pause ends, no relay begins to publish a batch. One that has begun goes on: see
   * `busyShards`. `id` is a new UUID. Pauses may overlap, and publishing resumes once all have ended.
   */
  startPause(id: string, duration: number): Promise<void>;

  /**
   * Makes the pause end `duration` from now, and resolves to that time. Undefined if it has ended: a pause is never
   * revived, so a time also proves that it has held without a break.
   */
  extendPause(id: string, duration: number): Promise<Date | undefined>;

  /** Ends one pause or, given no id, all. Resolves to whether any of those was in force. */
  endPauses(id?: string): Promise<boolean>;

  /**
   * Those of the outbox's shards from which a relay may be publishing now. It does not wait. During a pause, a shard
   * that is left out once publishes nothing more, even if a later call finds a relay looking at it.
   */
  busyShards(shards: readonly number[]): Promise<number[]>;

  /** The branches of atomic transactions that are prepared now. None if they may not be read. */
  preparedBranches(): Promise<PreparedBranch[]>;

  /**
   * How many of the atomic transactions that this service began are committing, and may not have done so everywhere.
   * During a pause no more begin to, so once this is 0 it stays true.
   */
  unfinishedCommits(): Promise<number>;

  /**
   * An entry for each saga, all read at one instant. It has every job of the given events, since an event with no job
   * passes for handled. Of a saga's other jobs it has up to 200, chosen dead letters first and held jobs last.
   */
  sagaRows(sagaIds: readonly string[], events: readonly EventReference[]): Promise<Map<string, StoredSagaRows>>;

  /** Up to 1,000 events that joins and undoable tasks keep for a saga, which its errors may quote too. */
  keptMessages(sagaId: string): Promise<StoredMessage[]>;
  /** The sagas that have a dead letter, and those of up to 10,000 events that have been unpublished for over `age`. */
  troubledSagas(age: number): Promise<string[]>;
}
