import type { PendingJob, UnpublishedEvent } from '../../model/admin-records.js';
import type { Choreography, SagaNode } from '../manifest/choreography.js';
import { Graph } from '../manifest/graph.js';
import type { System } from '../admin/system.js';
import { inOrderOfCause, originsOf } from './causes.js';
import type { HiddenFields } from './hidden.js';
import { type Reaction, reactionOf } from './reactions.js';
import type { RecordedEvent } from './record.js';
import { type Verdict, verdictOf } from './verdict.js';
import { readSystemRows, type SystemRows } from './saga-rows.js';

export interface TimelineEntry {
  readonly event: RecordedEvent;
  /** How many causes lie above it. */
  readonly depth: number;
  /** The time of its cause. */
  readonly causedAt?: Date;
  /** `Class.method`, where the declarations leave no doubt. */
  readonly emittedBy?: string;
  /** Who acted, if it came from outside. */
  readonly by?: string;
  /** The scheduled event between it and its cause. */
  readonly through?: string;
  readonly role: 'event' | 'notice' | 'failure' | 'success';
  readonly reactions: readonly Reaction[];
}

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
  /** Why a database is missing from this. */
  readonly errors: readonly string[];
}

export interface SagaProgress {
  readonly saga: SagaNode;
  readonly ending?: string;
  readonly state: 'running' | 'completed' | 'compensated';
}

/** What the types of a key's events, in order of time, say by themselves. Of several sagas, the last begun counts. */
export function progressOf({ sagas }: Choreography, types: readonly (string | null)[]): SagaProgress | undefined {
  const start = types.findLastIndex((type) => sagas.some(({ startsWith }) => startsWith === type));
  const saga = sagas.find(({ startsWith, endsWith }) =>
    start >= 0 ? startsWith === types[start] : endsWith.some((ending) => types.includes(ending)),
  );
  if (!saga) return undefined;
  // Services' clocks differ, so an ending may seem to come before the start.
  const isOnlyRun = types.indexOf(saga.startsWith) === start;
  const run = isOnlyRun ? types : types.slice(start);
  const ending = saga.endsWith.find((type) => run.includes(type));
  if (ending === undefined) return { saga, state: 'running' };
  return { saga, ending, state: saga.failures.some((type) => run.includes(type)) ? 'compensated' : 'completed' };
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
  const origins = originsOf(events, graph, progress?.saga.startsWith);
  const effects = Map.groupBy(events, ({ causationId }) => causationId);

  const entries = inOrderOfCause(origins).map(({ event, depth }): TimelineEntry => {
    const { cause, handler, through } = origins.get(event) ?? {};
    const node = graph.event(event.type ?? '');
    const handlers =
      node.topic === event.topic ? graph.handlersOf(node.id).filter(({ kind }) => kind !== 'action') : [];
    return {
      ...{ event, depth, causedAt: cause?.time, emittedBy: handler?.name, by: handler?.by, through },
      role: roleOf(node.id, node.notice, progress?.saga),
      reactions: handlers.map((one) =>
        reactionOf(one, event, effects.get(event.id) ?? [], rows.services.get(one.service)?.get(id), now),
      ),
    };
  });

  const jobs = known.flatMap((one) => one.jobs);
  const held = new Map(
    [...rows.services].map(([service, sagas]) => {
      const own = sagas.get(id);
      return [service, own?.held ?? own?.jobs.filter(({ state }) => state === 'held').length ?? 0];
    }),
  );
  const shown = new Set(entries.flatMap(({ reactions }) => reactions.map(({ job }) => job)));
  const { errors } = rows;
  return {
    ...{ id, saga: progress?.saga.name ?? null, now, entries, unpublished, errors },
    ...verdictOf({ graph, progress, entries, jobs, held, unpublished, errors, now, stuckAfter }),
    jobs: jobs.filter((job) => !shown.has(job)),
  };
}

function roleOf(type: string, notice: boolean, saga?: SagaNode): TimelineEntry['role'] {
  if (saga?.failures.includes(type)) return 'failure';
  if (saga?.endsWith.includes(type)) return 'success';
  return notice ? 'notice' : 'event';
}
