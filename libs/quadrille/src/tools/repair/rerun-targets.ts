// Finds, in a saga's timeline, the handling that is to be run again.
import { listed } from '../../util/wording.js';
import type { Reaction } from '../history/reactions.js';
import type { RecordedEvent } from '../history/record.js';
import type { Timeline } from '../history/timeline.js';
import type { Choreography, HandlerNode } from '../manifest/choreography.js';
import { undoneAs } from '../manifest/manifest.js';

/** The states of a handling that is not over, each with what to say of it. */
const NOT_OVER: Partial<Record<Reaction['state'], string>> = {
  dead: 'is a dead letter. Retry that instead',
  held: 'is held behind another event',
  pending: 'has yet to be read',
  due: 'is about to be handled',
  queued: 'is queued',
  running: 'is being handled',
  retrying: 'is being retried',
  waiting: "is waiting for the join's other events",
};

/** One handler for one saga. */
export interface Target {
  readonly id: string;
  readonly handler: HandlerNode;
  /** Its event, and for a join all of its events after that. None where the payload is given. */
  readonly events: readonly RecordedEvent[];
  readonly what: string;
}

export function isScheduled({ events }: Choreography, { triggers }: HandlerNode): boolean {
  return events.some(({ id, scheduledIn }) => triggers.includes(id) && scheduledIn !== undefined);
}

export function targetIn(
  { id, entries }: Timeline,
  handlers: readonly HandlerNode[],
  choreography: Choreography,
  eventId?: string,
): Target | string {
  const handled = entries
    .toSorted((a, b) => +a.event.time - +b.event.time)
    .flatMap(({ event, reactions }) =>
      handlers.flatMap((handler) => {
        const { service, name, on, undoes } = handler;
        const reaction = reactions.find(
          (one) => one.service === service && one.handler === name && one.undoes === undoes,
        );
        return reaction && on.includes(event.type ?? '') ? { handler, event, reaction } : [];
      }),
    );
  const candidates = handled.filter(({ event }) => [undefined, event.id].includes(eventId));
  const last = candidates.at(-1);
  if (!last) {
    if (eventId !== undefined) return `It has no event ${eventId} for this handler.`;
    const lack = `It has no ${listed(
      handlers.flatMap(({ on }) => on),
      'or',
    )}`;
    return handlers.some((one) => isScheduled(choreography, one))
      ? `${lack}: a scheduled event is gone once it has been handled. Give its payload.`
      : `${lack}.`;
  }
  const { handler, event, reaction } = last;
  // A join's events are one choice, unless it runs for each item and there are several.
  const rivals = candidates.filter(
    (one) => !handler.join || (handler.join === 'each' && one.event.type === event.type),
  );
  if (rivals.length > 1) {
    return `Say which event, by its id: ${listed(
      rivals.map((one) => `${one.event.id} (${one.event.type})`),
      'or',
    )}.`;
  }
  const notOver = NOT_OVER[reaction.state];
  if (notOver) return `Its ${event.type} ${notOver}.`;

  const others = handled.filter((one) => handler.join && one.handler === handler).map((one) => one.event);
  const causes = [event, ...(handler.join === 'each' ? [] : others)].map((one) => one.id);
  const effects = entries
    .map((entry) => entry.event)
    .filter(
      ({ causationId, source, type }) =>
        causes.includes(causationId ?? '') && source === handler.service && handler.outputs.includes(type ?? ''),
    );
  const past =
    reaction.state === 'discarded'
      ? 'which was discarded'
      : `after which it emitted ${listed(effects.map(({ type }) => type!)) || 'nothing'}`;
  return { id, handler, events: [event, ...others], what: `${event.type} ${event.id}, ${past}` };
}

/** Why to run it now would start up again what has failed. The service checks its marks too, for as long as it has them. */
export function undoingOf({ entries }: Timeline, { handler, events: [event] }: Target): string | undefined {
  if (handler.undoes !== undefined) return undefined;
  const undoing = entries.find(({ reactions }) =>
    reactions.some(
      ({ service, kind, undoes }) =>
        service === handler.service && undoes === undoneAs(handler) && (kind === 'task') === (handler.kind === 'task'),
    ),
  );
  if (undoing) return `${undoing.event.type} has called for its undoing, so nothing would undo what it did now.`;
  // What reacts to a failure, or follows one, is part of the undoing.
  const failures = entries.filter(({ role }) => role === 'failure').map((entry) => entry.event);
  if (!event || !failures[0] || failures.some(({ time }) => time <= event.time)) return undefined;
  return `It has failed since, with ${failures[0].type}, so nothing would undo what this did now.`;
}
