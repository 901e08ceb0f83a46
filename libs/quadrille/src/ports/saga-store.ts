import type { Changes, InboxKey } from '../model/changes.js';
import type { NewEvent } from '../model/events/write.js';
import type { Job, Lane } from '../model/jobs.js';
import type { LoggedStep, Mark } from '../model/marks.js';
import type { StoredRelease } from '../model/releases/handover.js';
import type { RequestReport } from '../model/repairs/requests.js';
import type { StateChanges, StateQuery, StateRow } from '../model/saga-state.js';

/** The part of a store that shares transactions with the application's own writes. */
export interface SagaStore {
  /**
   * Takes one of the application's connections, and rejects if there is none to be had. `timeout` bounds each of the
   * store's own waits for the database.
   */
  open(timeout: number): Promise<StoreTransaction>;

  /**
   * Adds events to the transaction that an ORM's client is in, and resolves to false if it is in none. In a handler's
   * transaction they go to its `SessionOwner`. In any other they go to the outbox, and `committed` is called after its commit.
   */
  emit(client: unknown, events: readonly NewEvent[], committed: () => void): Promise<boolean>;
  /** Committed rows with no part, and by default no item. It takes no lock, nor a connection of the application's. */
  peekState(name: string, sagaIds: readonly string[], item?: string): Promise<StateRow[]>;
}

/**
 * One transaction. It begins with `tryLock` or `lock`, and ends with a `commit` that resolves, or else with `rollBack`.
 * From the moment that it begins to end, all else rejects and reaches no database.
 */
export interface StoreTransaction {
  /**
   * Takes the locks that are free, until the transaction ends, and then reads what `query` asks for. That and later reads
   * see all that the locks' last holders committed. What it reads of a busy saga may be out of date.
   */
  tryLock(sagaIds: readonly string[], limits: Limits, query?: BatchQuery): Promise<Opened>;

  /** Waits for a lock. If `wait` ms pass, the saga is busy, and the transaction can only be rolled back. */
  lock(sagaId: string, limits: Limits, query?: BatchQuery, wait?: number): Promise<Opened>;

  /** In order of item and part. These two may be called between handlers, and act at once. */
  readState(query: StateQuery): Promise<StateRow[]>;
  writeState(changes: StateChanges): Promise<void>;
  /** Records what came of an operator's request. It too acts at once. */
  report(report: RequestReport): Promise<void>;

  /**
   * Lets one handler use the transaction, in an async context that `currentSession` knows. It rejects if the handler
   * threw, or left the transaction unfit to commit. Nothing that the handler sends after that reaches the transaction.
   */
  lend<T>(owner: SessionOwner, work: (session: HandlerSession) => T | Promise<T>): Promise<T>;

  /** Whether a handler has left something besides rows, such as a setting, that the next handler would find. */
  readonly hasState: boolean;

  /** Whether more handlers would strain the database. */
  readonly isFull: boolean;

  /** Saves the changes and commits. Resolves only if everything was committed. */
  commit(changes?: Changes): Promise<Saved>;

  /**
   * Never rejects, and closes the session of a handler that is still running. It tells what kind of failure `error` was.
   * `grace` ms allow for a statement that is still running.
   */
  rollBack(error?: unknown, grace?: number): Promise<FailureKind>;

  /** Gives the connection up at once, whatever is running. Nothing more commits. */
  abandon(): void;
}

/**
 * - `lost`: the connection is gone, or leads to a database that takes no writes.
 * - `exhausted`: the server is short of memory, disk or connections.
 * - `conflict`: it lost a race with another transaction, and is likely to succeed if run again.
 * - `failed`: anything else.
 */
export type FailureKind = 'lost' | 'exhausted' | 'conflict' | 'failed';

/** Milliseconds. 0 is no limit. */
export interface Limits {
  readonly statement: number;
  /** For a row's lock. */
  readonly lockWait: number;
  /** After this long with nothing sent, the database ends the transaction, which frees the sagas of a frozen process. */
  readonly idleTimeout: number;
}

export interface Locks {
  /** By the database's clock. */
  readonly now: Date;
  /** The sagas whose locks are held elsewhere. */
  readonly busy: ReadonlySet<string>;
}

export interface Opened extends Locks {
  readonly rows: BatchRows;
}

export interface Saved {
  /** Whether a held job fell due. */
  readonly promoted: boolean;
  /** The `seq` of each of the `startedTasks`. */
  readonly started: readonly string[];
  /** The store has told the relays of other processes of the events, so `OutboxStore.notify` is not needed. */
  readonly notified?: boolean;
}

export const NO_ROWS: BatchRows = { deliveries: [], jobs: [], marks: [], log: [] };

/** What a batch needs to know before it runs. */
export interface BatchQuery {
  /** A scheduled event is in no lane. */
  readonly deliveries: readonly (InboxKey & Pick<Lane, 'sagaId'> & { readonly lane: string | null })[];
  /** By `seq`. */
  readonly jobs: readonly string[];
  /** The ids of the sagas whose marks, and whose logged steps, are wanted. */
  readonly marksOf: readonly string[];
  readonly logOf: readonly string[];
  /** Asks for what `replicas.releases` would give, which saves a round trip. */
  readonly releasesBeside?: string;
}

export interface BatchRows {
  /** Only those that are in the inbox (`seen`) or have jobs in their lane (`held`), by their index in the query. */
  readonly deliveries: readonly { readonly index: number; readonly seen: boolean; readonly held: boolean }[];
  /** Those that still exist. */
  readonly jobs: readonly (Pick<Job, 'seq' | 'attempts' | 'crashes'> & { readonly state: string })[];
  /** Copies, which the caller may change. */
  readonly marks: readonly Mark[];
  readonly log: readonly LoggedStep[];
  readonly releases?: readonly StoredRelease[];
}

/** One handler's use of a transaction. */
export interface HandlerSession {
  readonly owner: SessionOwner;
  /** The ORM's transaction client. */
  readonly client: unknown;
  /** False once the handler has returned, thrown or timed out. */
  readonly isOpen: boolean;
  /** Call before the handler emits or schedules an event of this type. It throws if that comes too late. */
  admit(type: string): void;
}

/** The engine's side of a session. */
export interface SessionOwner {
  /** As `Class.method`. */
  readonly handler: string;
  readonly sagaId: string;
  /** Called as a nested transaction begins. If that rolls back, the result is called, to forget what was sent since. */
  checkpoint(): () => void;
  /** Takes the events that `SagaStore.emit` was given in this session. */
  add(events: readonly NewEvent[]): void;
  /** Told of a mistake that comes too late to fail the handler, or that lies outside its transaction. It may throw to refuse an `escape`. */
  report(mistake: Mistake): void;
}

export interface Mistake {
  /**
   * - `late`: something was sent after the handler had returned.
   * - `escape`: a write went to another connection.
   * - `blocked`: a statement was still waiting behind the handler's own stream when the handler failed.
   */
  readonly kind: 'late' | 'escape' | 'blocked';
  readonly message: string;
  /** Whether it concerns the service's own database. */
  readonly ownDatabase: boolean;
}
