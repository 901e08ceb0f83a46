import type { NewEvent } from './events/write.js';
import type { JobUpdate, Lane, NewJob, ScheduleKey, StartedTasks } from './jobs.js';
import type { LoggedStep, Mark } from './marks.js';

/** What the inbox knows an event by. */
export interface InboxKey {
  readonly id: string;
  readonly source: string;
}

/** All that the library writes in one saga transaction, in the order in which a store applies it. */
export interface Changes {
  /**
   * Events that are handled or stored, and so are repeats from now on. If another transaction has received one first,
   * which it can under another saga's lock, this one fails.
   */
  readonly received?: readonly InboxKey[];
  /** Each replaces the stored mark of its saga. */
  readonly marks?: readonly Mark[];
  readonly logged?: readonly LoggedStep[];
  readonly unlogged?: readonly LoggedStep[];
  /** Events for the outbox, in the order in which they are to be published. */
  readonly events?: readonly NewEvent[];
  readonly jobUpdates?: readonly (JobUpdate & { readonly seq: string })[];
  /** The `seq` of each job to delete. */
  readonly finishedJobs?: readonly string[];
  /** Scheduled events to delete. A task that has started may have reached the outside world, so it stays. */
  readonly unscheduled?: readonly ScheduleKey[];
  readonly newJobs?: readonly NewJob[];
  readonly startedTasks?: StartedTasks;
  /** Lanes that have lost a job. If the first one left is held, it falls due. */
  readonly freedLanes?: readonly Lane[];
}
