import { markIn, markOf } from '../../model/events/scheduled-id.js';
import type { HandlerNode } from '../manifest/choreography.js';
import type { Graph } from '../manifest/graph.js';
import type { RecordedEvent } from './record.js';

/** Between the types in a `through` that could be any of several. */
export const OR = ' or ';

/** How an event came about. */
export interface Causation {
  readonly cause?: RecordedEvent;
  /** Left out when several could have emitted it. */
  readonly handler?: HandlerNode;
  /** The type of the scheduled event that lies between it and its cause. */
  readonly through?: string;
}

/**
 * An event names its cause, or a scheduled event whose id has the mark of that cause. There is neither after an action,
 * or after what an action or an earlier version scheduled. The cause is then taken to be the latest earlier event that
 * the declarations allow. `events` are in order of time.
 */
export function causationsOf(
  events: readonly RecordedEvent[],
  graph: Graph,
  start?: string,
): Map<RecordedEvent, Causation> {
  const byId = new Map(events.map((event) => [event.id, event]));
  const byMark = new Map(events.map((event) => [markOf(event.id), event]));
  const latest = new Map<string | null, RecordedEvent>();
  const causations = new Map<RecordedEvent, Causation>();

  for (const event of events) {
    const all = graph.sendersOf(event.type ?? '');
    const own = all.filter(({ service }) => service === event.source);
    const senders = own.length > 0 ? own : all;
    const named = event.causationId === null ? undefined : byId.get(event.causationId);
    if (named) {
      const handler = only(senders.filter(({ kind, on }) => kind !== 'action' && on.includes(named.type ?? '')));
      causations.set(event, { cause: named, handler });
    } else {
      const marked = event.causationId === null ? undefined : byMark.get(markIn(event.causationId));
      const candidates = senders
        .filter(({ kind }) => (kind === 'action') === (event.causationId === null))
        .flatMap((handler) => handler.triggers.map((trigger) => ({ handler, trigger: graph.event(trigger) })))
        .filter(({ handler, trigger }) => handler.kind === 'action' || trigger.scheduledIn !== undefined)
        .flatMap((candidate) =>
          publishedBefore(candidate.trigger.id, graph, start).flatMap((type) => {
            const cause = marked ? marked.type === type && marked : latest.get(type);
            return cause ? { ...candidate, cause } : [];
          }),
        );
      const last = Math.max(...candidates.map(({ cause }) => cause.time.getTime()));
      const nearest = candidates.filter(({ cause }) => cause.time.getTime() === last);
      const starters =
        event.causationId === null
          ? senders.filter(({ kind }) => kind === 'action')
          : senders.filter(({ cron }) => cron);
      const handler = only(nearest.length > 0 ? nearest.map((candidate) => candidate.handler) : starters);
      const triggers = handler?.cron ? handler.on : nearest.map(({ trigger }) => trigger.type);
      // Deadlines that one event has set leave the same trace.
      const areDeadlines = marked && nearest.length > 0 && nearest.every((one) => one.handler.kind === 'step');
      const oneOf = areDeadlines ? [...new Set(triggers)].join(OR) : undefined;
      const through = handler?.kind === 'action' ? undefined : (only(triggers) ?? oneOf);
      causations.set(event, { cause: marked ?? nearest[0]?.cause, handler, through });
    }
    latest.set(event.type, event);
  }
  return causations;
}

/** The event itself if it is published; otherwise the nearest published ones that lead to its being scheduled. */
export function publishedBefore(id: string, graph: Graph, start?: string): string[] {
  const isScheduled = (event: string): boolean => graph.event(event).scheduledIn !== undefined;
  const found = [...graph.to([id], (_handler, _from, to) => isScheduled(to))];
  const setAtStart = found
    .filter(isScheduled)
    .some((event) => graph.sendersOf(event).some(({ outputs }) => start !== undefined && outputs.includes(start)));
  return [...found.filter((event) => !isScheduled(event)), ...(setAtStart ? [start!] : [])];
}

/** Each event after its cause, and those of one cause in order of time. */
export function inOrderOfCause(
  causations: ReadonlyMap<RecordedEvent, Causation>,
): { event: RecordedEvent; depth: number }[] {
  const effects = Map.groupBy(causations.keys(), (event) => causations.get(event)?.cause);
  const depths = new Map<RecordedEvent, number>();
  // Events that name each other as causes have no root, so after the roots every event is tried as one.
  for (const root of [...(effects.get(undefined) ?? []), ...causations.keys()]) {
    const open = [{ event: root, depth: 0 }];
    for (let next = open.pop(); next; next = open.pop()) {
      const { event, depth } = next;
      if (depths.has(event)) continue;
      depths.set(event, depth);
      for (const effect of effects.get(event)?.toReversed() ?? []) open.push({ event: effect, depth: depth + 1 });
    }
  }
  return [...depths].map(([event, depth]) => ({ event, depth }));
}

function only<Value>(values: readonly Value[]): Value | undefined {
  return new Set(values).size === 1 ? values[0] : undefined;
}
