import type { PendingJob } from '../model/admin-records.js';
import type { JobKind, NewJob } from '../model/jobs.js';
import type { Message } from '../model/messages.js';
import type { ArchiveChange, Repair, RepairItem } from '../model/repairs/records.js';
import type { StoredMessage } from '../model/saga-state.js';
import type { Stored } from './admin-store.js';

/** What is recorded of a whole repair. The store adds the time. */
export type NewRepair = Pick<Repair, 'id' | 'action' | 'who' | 'why'>;

/** A job for the service, with what the record is to keep of it. */
export interface Request {
  readonly job: NewJob;
  /** `Class.method`. */
  readonly subject: string;
  /** Milliseconds from now. */
  readonly after?: number;
  /** The event that it is about comes first. */
  readonly messages: readonly StoredMessage[];
}

export interface StoredItem extends Stored<RepairItem> {
  /** The item's own number, higher for later ones. */
  readonly seq: string;
  /** These three tell which handling of which event it was about, where it was about one. */
  readonly kind: JobKind | null;
  readonly undoes: string | null;
  readonly position: string | null;
  readonly messages: readonly StoredMessage[];
}

export type JobSummary = Pick<PendingJob, 'id' | 'kind' | 'state' | 'type' | 'attempts' | 'dueAt'> & {
  readonly sagaId: string;
  /** The service scheduled it for itself. */
  readonly scheduled: boolean;
};

/** Where a service's database has a saga's payloads. */
export interface Holdings {
  readonly sagaId: string;
  /** Kept for joins, for undoing tasks and as outcomes. */
  readonly kept: number;
  /** In the record of repairs. */
  readonly recorded: number;
  /** Whether published or not. */
  readonly inOutbox: number;
}

/**
 * The changes that operators make to one service's database, and the record of them. Each change commits together with
 * its record, and takes the locks of the sagas whose jobs it changes. Ids and errors are as for `AdminStore`.
 *
 * On a schema from before there was a record, reads find nothing. Retrying, discarding and replaying work there and
 * leave no record, and all else rejects.
 */
export interface RepairStore {
  hasRecord(): Promise<boolean>;

  /**
   * Gives each a fresh set of attempts. It then runs in its turn, and what is held behind it follows in order, including
   * an event that the service is storing at this moment. Resolves to those that were still dead.
   */
  retryDeadLetters(ids: readonly string[], repair: NewRepair): Promise<string[]>;

  /**
   * Drops each for good, and lets what is held behind it go on. Otherwise like `retryDeadLetters`. Any but a
   * subscription's leaves its saga unsettled.
   */
  discardDeadLetters(ids: readonly string[], repair: NewRepair): Promise<string[]>;

  /** Gives a dead letter a new message, keeps the old one, and retries it. Resolves to whether it was still dead. */
  correctDeadLetter(id: string, message: Message, repair: NewRepair): Promise<boolean>;

  /**
   * Drops the event for good, so that the later ones of its key are published, and leaves its saga unsettled. It first
   * waits for a relay that is trying the event again at this moment. Resolves to whether the event was still refused.
   */
  discardRefusedEvent(id: string, repair: NewRepair): Promise<boolean>;

  /**
   * Stores the jobs, one for each saga and in no lane, and resolves to how many. It leaves out a saga that has the same
   * request waiting, and all if this repair has been recorded before.
   */
  request(requests: readonly Request[], repair: NewRepair): Promise<number>;

  /** Stores all of the jobs or none, and records each of their sagas. One repair may do so many times. */
  replay(jobs: readonly NewJob[], repair: NewRepair): Promise<void>;

  /** Deletes the repair's requests that have not begun, and resolves to how many those were. */
  withdraw(id: string, detail: string): Promise<number>;

  /** Makes due now those of the jobs that are scheduled for later, and resolves to how many those were. */
  fire(ids: readonly string[], repair: NewRepair): Promise<number>;

  /** Records that the sagas are settled, and clears the items with these `seq`. Later ones stay unsettled. */
  settle(sagaIds: readonly string[], items: readonly string[], repair: NewRepair): Promise<void>;

  /**
   * Deletes the saga's jobs, which leaves it unsettled, and every payload that is kept for it outside the outbox. It
   * changes nothing and resolves to false if one of the saga's jobs is running, or is not among `jobs`. With `archive`,
   * it also leaves an item for the console, in that state.
   */
  erase(sagaId: string, jobs: readonly string[], repair: NewRepair, archive?: ArchiveItem): Promise<boolean>;

  /** All jobs of the sagas, oldest first. */
  jobsOf(sagaIds: readonly string[]): Promise<JobSummary[]>;
  /** Leaves out the sagas of which it holds none. */
  holdingsOf(sagaIds: readonly string[]): Promise<Holdings[]>;

  /** The latest `limit`, newest first. With a `sagaId`, those that touched it. */
  list(query: { readonly id?: string; readonly sagaId?: string }, limit: number): Promise<Omit<Repair, 'services'>[]>;
  /** Oldest first. */
  itemsOfRepair(id: string): Promise<StoredItem[]>;
  /** Oldest first. Of each saga it gives all that are unsettled, and the latest 200. */
  itemsOfSagas(sagaIds: readonly string[]): Promise<StoredItem[]>;
  /** Up to 10,000. */
  unsettledSagas(): Promise<string[]>;

  /** The items that `settle` has recorded since a time, and that `erase` has left for the console. */
  archiveChanges(since: Date): Promise<(ArchiveChange & { readonly seq: string; readonly pending: boolean })[]>;
  markDone(seqs: readonly string[]): Promise<void>;
}

export interface ArchiveItem {
  readonly state: 'pending' | 'done';
  readonly detail?: string;
}
