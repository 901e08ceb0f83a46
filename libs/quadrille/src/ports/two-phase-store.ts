import type { BranchesInDoubt } from '../model/admin-records.js';
import type { BranchId, PreparedBranch } from '../model/branches.js';
import type { Changes } from '../model/changes.js';
import type { StoreTransaction } from './saga-store.js';

/** What `quadrille/atomic` needs of one database. The engine does not use it. Durations are milliseconds. */
export interface TwoPhaseStore {
  readonly branches: BranchStore;
  readonly decisions: DecisionStore;
  /** Of settings under which the server could forget what it has promised. */
  warnings(): Promise<string[]>;
}

/** The side of a participant. Only `open` uses the application's connections, which may all be waiting for a branch. */
export interface BranchStore {
  /** Rejects, and says what to change, unless branches can be prepared and found again. */
  assertEnabled(): Promise<void>;
  /** Like `SagaStore.open`. While the branch is running or prepared elsewhere, `tryLock` finds its id busy. */
  open(branch: BranchId, timeout: number): Promise<BranchTransaction>;
  /** Oldest first. */
  prepared(): Promise<PreparedBranch[]>;
  /** Undefined if no branch has been prepared for `IN_DOUBT_AFTER`. */
  inDoubt(): Promise<BranchesInDoubt | undefined>;
  /** Resolves to false if it found no such branch prepared. That says nothing of how it ended. */
  finish(branch: BranchId, outcome: Outcome): Promise<boolean>;
  /** Those of the ids that a branch has put in the inbox, under `INBOX_SOURCE`, and committed. */
  committed(ids: readonly string[]): Promise<string[]>;
  /** Takes up to 1,000 of those that are older than `age` out of the inbox, and resolves to how many. */
  prune(age: number): Promise<number>;
}

export type Outcome = 'committed' | 'aborted';

export interface BranchTransaction extends StoreTransaction {
  /**
   * Takes the place of `commit`, and gives the connection back. From then on the branch keeps its writes and its row locks,
   * through any crash, until `finish`. The ORM goes on waiting until the result is called, and only then runs its hooks.
   */
  prepare(changes: Changes): Promise<(outcome: Outcome) => Promise<void>>;
}

/** The side of an initiator. */
export interface DecisionStore {
  /** Like `SagaStore.open`. The caller locks the transaction's id, as it would a saga's, before it opens any branch. */
  open(timeout: number): Promise<DecidingTransaction>;
  /**
   * Undefined while the id is locked. Otherwise it records `aborted` unless there is a decision, and gives what stands.
   * That answer never changes.
   */
  resolve(id: string): Promise<Outcome | undefined>;
  /** Up to 1,000 commits, at least `age` old, of which some participant may not have heard. */
  unconfirmed(age: number): Promise<{ id: string; participants: string[] }[]>;
  confirm(ids: readonly string[]): Promise<void>;
  /** Forgets some of the decisions that are older than `age`, and none that is unconfirmed. Resolves to how many. */
  prune(age: number): Promise<number>;
}

export interface DecidingTransaction extends StoreTransaction {
  /**
   * Records that the transaction has committed, which is true once `commit` has. Resolves to false, and the transaction
   * must be rolled back, if it has been aborted or publishing is paused.
   */
  decide(id: string, participants: readonly string[]): Promise<boolean>;
}
