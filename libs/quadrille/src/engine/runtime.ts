import type { Decoder } from '../model/events/codecs.js';
import type { NewEvent } from '../model/events/write.js';
import type { Invoke } from '../model/handlers/declarations.js';
import type { HandlerRegistry } from '../model/handlers/registry.js';
import type { NewJob, StartedTasks } from '../model/jobs.js';
import type { Settings } from '../model/settings.js';
import type { Mistake, StoreTransaction } from '../ports/saga-store.js';
import type { Store } from '../ports/store.js';
import type { Telemetry } from '../ports/telemetry.js';
import type { Logger } from '../util/logger.js';
import type { Releases } from './releases/releases.js';

/** What the parts of one replica share. */
export interface Runtime {
  readonly settings: Settings;
  readonly registry: HandlerRegistry;
  /** For the events of `registry`. */
  readonly decoder: Decoder;
  readonly store: Store;
  readonly telemetry: Telemetry;
  readonly logger: Logger;
  readonly releases: Releases;
  /** The steps that may have run with no trace left. */
  readonly gaps: ReadonlySet<string>;
  /** The transactions of the batches that are running. */
  readonly batches: Set<StoreTransaction>;
  readonly invoke: Invoke;
  /** Undefined if none of a transaction's new jobs is a task that this replica can start as soon as that commits. */
  readonly reserveTasks: (newJobs: readonly NewJob[]) => Reservation | undefined;
  readonly committed: (result: CommitResult) => void;
  /** It may throw, to refuse what the handler is doing. */
  readonly report: (handler: string, mistake: Mistake) => void;
}

/** What a commit has left for others to do. */
export interface CommitResult {
  readonly events: readonly NewEvent[];
  /** Whether some job is due before the next poll would find it. */
  readonly jobsDue: boolean;
  /** Whether relays in other processes have been told of the events. */
  readonly notified?: boolean;
}

/** Slots that are kept for the new tasks of a transaction, which then need no claim. */
export interface Reservation {
  /** To be saved in place of the transaction's new jobs. */
  readonly changes: { readonly newJobs: readonly NewJob[]; readonly startedTasks: StartedTasks };
  /** Call after the commit, with the `seq` of each task. */
  launch(seqs: readonly string[]): void;
  /** Frees the slots, unless the tasks have been launched. */
  cancel(): void;
}
