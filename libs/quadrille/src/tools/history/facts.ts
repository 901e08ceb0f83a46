import type { OpenJoin, PendingJob, UnpublishedEvent } from '../../model/admin-records.js';
import type { RepairItem } from '../../model/repairs/records.js';
import type { Graph } from '../manifest/graph.js';
import type { SagaProgress } from './progress.js';
import type { TimelineEntry } from './timeline-entry.js';

/** All that a saga's verdict rests on. */
export interface Facts {
  readonly graph: Graph;
  /** The ids of the events of all sagas. */
  readonly sagaEvents: ReadonlySet<string>;
  readonly progress: SagaProgress | undefined;
  readonly entries: readonly TimelineEntry[];
  readonly jobs: readonly PendingJob[];
  /** How many jobs are held, by service. */
  readonly held: ReadonlyMap<string, number>;
  readonly unpublished: readonly UnpublishedEvent[];
  readonly joins: readonly OpenJoin[];
  /** Oldest first. */
  readonly repairs: readonly RepairItem[];
  readonly errors: readonly string[];
  readonly now: Date;
  readonly stuckAfter: number;
}

/** What a saga is waiting for. */
export interface Awaited {
  /** A service, or whoever has to act. */
  readonly who: string;
  /** The event that is to be handled or published, or after which someone has to act. */
  readonly event: string | null;
  readonly since: Date;
}

export interface Wait extends Awaited {
  readonly sentence: string;
}
