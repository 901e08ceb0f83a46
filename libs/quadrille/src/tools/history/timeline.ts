import type { OpenJoin, PendingJob, UnpublishedEvent } from '../../model/admin-records.js';
import type { RepairItem } from '../../model/repairs/records.js';
import type { System } from '../admin/system.js';
import type { Choreography, HandlerNode, SagaNode } from '../manifest/choreography.js';
import { Graph } from '../manifest/graph.js';
import { inOrderOfCause, causationsOf } from './causes.js';
import type { HiddenFields } from './hidden.js';
import { openJoinOf } from './joins.js';
import { progressOf } from './progress.js';
import { reactionOf } from './reactions.js';
import type { RecordedEvent } from './record.js';
import { readSystemRows, type SystemRows } from './saga-rows.js';
import type { TimelineEntry } from './timeline-entry.js';
import { type Verdict, verdictOf } from './verdict.js';

export interface Timeline extends Verdict {
  readonly id: string;
  /** Null for a key that is no saga's. */
  readonly saga: string | null;
  readonly now: Date;
  /** Each after its cause. */
  readonly entries: readonly TimelineEntry[];
  /** What services have stored that is not among the entries' reactions: deadlines and tasks, mostly. */
  readonly jobs: readonly PendingJob[];
  readonly unpublished: readonly UnpublishedEvent[];
  /** The joins that lack events, for as long as the saga has not ended. */
  readonly joins: readonly OpenJoin[];
  /** What operators have done to it, oldest first. */
  readonly repairs: readonly RepairItem[];
  /** Why a database is missing from this. */
  readonly errors: readonly string[];
}

export interface TimelineOptions {
  readonly choreography: Choreography;
  readonly hidden?: HiddenFields;
  /** How many milliseconds work may wait, or keep failing, before its saga counts as stuck. Default: 30 s. */
  readonly stuckAfter?: number;
}

/** The timelines of sagas, given by their ids with their events, in that order. It asks each database once. */
export async function readTimelines(
  system: System,
  sagas: ReadonlyMap<string, readonly RecordedEvent[]>,
  options: TimelineOptions,
): Promise<Timeline[]> {
  const rows = await readSystemRows(system, sagas, options.hidden);
  const now = new Date();
  const graph = new Graph(options.choreography);
  return [...sagas].map(([id, events]) => timelineOf(id, events, { ...options, graph, rows, now }));
}

/** One saga's story, and where it stands. */
export function timelineOf(
  id: string,
  recorded: readonly RecordedEvent[],
  {
    choreography,
    graph,
    rows,
    now,
    stuckAfter = 30_000,
  }: TimelineOptions & { graph: Graph; rows: SystemRows; now: Date },
): Timeline {
  const events = recorded.toSorted((a, b) => a.time.getTime() - b.time.getTime());
  const known = [...rows.services.values()].flatMap((sagas) => sagas.get(id) ?? []);
  const unpublished = known.flatMap((one) => one.unpublished);
  const progress = progressOf(
    choreography,
    (events.length > 0 ? events : unpublished).map(({ type }) => type),
  );
  const hasEnded = progress?.ending !== undefined;
  const causations = causationsOf(events, graph, progress?.saga.startsWith);
  // What an operator's request led to names that as its cause, so nothing about it has to be inferred.
  const placed = known.flatMap((one) => one.repairs);
  const requests = new Map(
    placed.flatMap(({ position, item }) =>
      position !== null && ['act', 'rerun'].includes(item.action) ? [[position, item]] : [],
    ),
  );
  for (const event of events) if (requests.has(event.causationId ?? '')) causations.set(event, {});
  const effects = Map.groupBy(events, ({ causationId }) => causationId);

  const entries = inOrderOfCause(causations).map(({ event, depth }): TimelineEntry => {
    const { cause, handler, through } = causations.get(event) ?? {};
    const request = requests.get(event.causationId ?? '');
    const node = graph.event(event.type ?? '');
    const handlers =
      node.topic === event.topic ? graph.handlersOf(node.id).filter(({ kind }) => kind !== 'action') : [];
    return {
      ...{
        event,
        depth,
        causedAt: cause?.time,
        emittedBy: request?.subject ?? handler?.name,
        by: request?.who ?? handler?.by,
        through,
      },
      role: roleOf(node.id, node.notice, handlers, progress?.saga),
      reactions: handlers.map((one) =>
        reactionOf(one, event, effects.get(event.id) ?? [], rows.services.get(one.service)?.get(id), now, hasEnded),
      ),
    };
  });

  const jobs = known.flatMap((one) => one.jobs);
  const held = new Map([...rows.services].map(([service, sagas]) => [service, sagas.get(id)?.held ?? 0]));
  const shown = new Set(entries.flatMap(({ reactions }) => reactions.map(({ job }) => job)));
  const joins = [...(hasEnded ? [] : rows.services)].flatMap(([service, sagas]) =>
    (sagas.get(id)?.joins ?? []).map((join) => openJoinOf(service, join, choreography, events)),
  );
  const repairs = placed.map(({ item }) => item).sort((a, b) => +a.time - +b.time);
  const sagaEvents = new Set(choreography.sagas.flatMap((saga) => saga.events));
  const { errors } = rows;
  return {
    ...{ id, saga: progress?.saga.name ?? null, now, entries, unpublished, joins, repairs, errors },
    ...verdictOf({
      graph,
      sagaEvents,
      progress,
      entries,
      jobs,
      held,
      unpublished,
      joins,
      repairs,
      errors,
      now,
      stuckAfter,
    }),
    jobs: jobs.filter((job) => !shown.has(job)),
  };
}

function roleOf(
  type: string,
  notice: boolean,
  handlers: readonly HandlerNode[],
  saga?: SagaNode,
): TimelineEntry['role'] {
  if (saga && (saga.failures.includes(type) || handlers.some(({ undoes }) => undoes !== undefined))) return 'failure';
  if (saga?.endsWith.includes(type)) return 'success';
  return notice ? 'notice' : 'event';
}
