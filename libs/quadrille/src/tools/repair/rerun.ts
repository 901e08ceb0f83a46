import { parseText } from '../../model/events/json.js';
import type { Message } from '../../model/messages.js';
import type { RerunRequest } from '../../model/repairs/requests.js';
import { type StoredMessage, storedMessage } from '../../model/saga-state.js';
import { counted, listed } from '../../util/wording.js';
import { RepairError } from '../admin/repair-error.js';
import { inDatabase } from '../admin/system.js';
import { messagesOf } from '../history/originals.js';
import type { Reaction } from '../history/reactions.js';
import type { RecordedEvent } from '../history/record.js';
import type { Timeline } from '../history/timeline.js';
import type { Choreography, HandlerNode } from '../manifest/choreography.js';
import { undoneAs } from '../manifest/manifest.js';
import type { Draft, Planning, Requested } from './plan.js';
import { contextsOf, localMessage, NO_CONTEXT_LEFT, requestJob } from './requests.js';
import { choreographyOf, handlersNamed, isUnknown, sagaIdsOf, sift, timelinesOf, UNKNOWN_SAGA } from './subjects.js';
import { assertFits, assertJson, schemasOf } from './validate.js';

/** The states of a handling that is not over, each with what to say of it. */
const NOT_OVER: Partial<Record<Reaction['state'], string>> = {
  dead: 'is a dead letter. Retry that instead',
  held: 'is held behind another event',
  pending: 'has yet to be read',
  queued: 'is queued',
  running: 'is being handled',
  retrying: 'is being retried',
  waiting: "is waiting for the join's other events",
};

/** One handler for one saga. */
interface Target {
  readonly id: string;
  readonly handler: HandlerNode;
  /** Its event, and for a join the others. None where the payload is given. */
  readonly events: readonly RecordedEvent[];
  readonly what: string;
}

export async function planRerun(planning: Planning, request: Requested<'rerun'>): Promise<Draft> {
  const { system } = planning;
  const choreography = choreographyOf(planning);
  const offered = choreography.handlers.filter(canRerun);
  const handlers = handlersNamed(
    planning,
    request.handler,
    offered,
    'steps, compensations and tasks that can run again',
  );
  const [{ service, name }] = handlers;
  const sagaIds = sagaIdsOf(request);
  const given =
    request.payload === undefined ? undefined : scheduledEvent(choreography, handlers, request.payload, sagaIds);

  const sagas = await timelinesOf(planning, sagaIds);
  const targets = sift(sagas, (saga): Target | string => {
    if (isUnknown(saga)) return UNKNOWN_SAGA;
    if (saga.repairs.some(({ action }) => action === 'erase')) return 'Its payloads have been erased.';
    const target = given
      ? { id: saga.id, handler: given.handler, events: [], what: `${given.handler.on[0]}, with the payload given` }
      : targetIn(saga, handlers, choreography, request.eventId);
    return typeof target === 'string' ? target : (undoingOf(saga, target.handler) ?? target);
  });

  const originals = await originalsOf(planning, service, targets.chosen);
  const contexts = given && (await contextsOf(system, sagas));
  const { chosen, skipped } = sift(targets.chosen, ({ id, handler, events, what }) => {
    const context = contexts?.get(id);
    if (context === null) return NO_CONTEXT_LEFT;
    const messages = given
      ? [storedMessage(localMessage(handler.on[0]!, id, given.json, service, context))]
      : events.map(({ position }) => originals.get(position)!);
    if (!messages.every(Boolean)) return 'Its event has hidden fields, and Kafka no longer holds it.';
    const job = requestJob('rerun', handler, id, { ...selectorOf(handler), events: messages });
    return { job, subject: name, messages, what };
  });
  return {
    summary: `Run ${name} in ${service} again for ${counted(chosen.length, 'saga')}.`,
    touches: chosen.map(({ job, what }) => ({ service, sagaId: job.sagaId, what })),
    skipped: [...targets.skipped, ...skipped],
    warnings: [
      'It runs in full, so whatever it wrote or emitted the first time happens again.',
      ...(given?.warnings ?? []),
      ...(sagas[0]?.errors ?? []),
    ],
    identity: [service, name, given?.json, targets.chosen.map(({ id, what }) => [id, what])],
    async apply(repair): ReturnType<Draft['apply']> {
      const touched = await inDatabase(system, service, ({ repairs }) => repairs.request(chosen, repair));
      return { touched, outcome: `Asked ${service} to run ${name} again for ${counted(touched, 'saga')}.` };
    },
  };
}

/** A task that undoes another runs once for each run of that, which only its service knows. */
function canRerun({ kind, undoes }: HandlerNode): boolean {
  return kind === 'step' || kind === 'compensation' || (kind === 'task' && undoes === undefined);
}

/** The service finds the handler by what it handles. A bundler may have changed its name. */
function selectorOf(handler: HandlerNode): Omit<RerunRequest, 'events'> {
  if (handler.join) return { kind: 'join', name: undoneAs(handler) };
  return { kind: handler.kind as RerunRequest['kind'], name: handler.undoes };
}

function isScheduled({ events }: Choreography, { triggers }: HandlerNode): boolean {
  return events.some(({ id, scheduledIn }) => triggers.includes(id) && scheduledIn !== undefined);
}

function scheduledEvent(
  choreography: Choreography,
  handlers: readonly HandlerNode[],
  payload: string,
  sagaIds: readonly string[],
): { handler: HandlerNode; json: string; warnings: string[] } {
  const [handler, other] = handlers.filter((one) => !one.join && isScheduled(choreography, one));
  if (!handler || other) throw new RepairError('A payload is only for a method that handles one scheduled event.');
  if (sagaIds.length > 1) throw new RepairError('A payload belongs to one saga. Name only that.');
  const json = assertJson('The payload', payload);
  const schemas = schemasOf(choreography, handler.service, handler.on[0]!);
  return { handler, json, warnings: assertFits('The payload', parseText(json), schemas) };
}

function targetIn(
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

  const others = handled
    .filter((one) => handler.join && one.handler === handler && one !== last)
    .map((one) => one.event);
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

/** The service refuses this too, for as long as it has the saga's marks. The events are remembered for longer. */
function undoingOf({ entries }: Timeline, handler: HandlerNode): string | undefined {
  if (handler.undoes !== undefined) return undefined;
  const undoing = entries.find(({ reactions }) =>
    reactions.some(
      ({ service, kind, undoes }) =>
        service === handler.service && undoes === undoneAs(handler) && (kind === 'task') === (handler.kind === 'task'),
    ),
  );
  return undoing && `${undoing.event.type} has called for its undoing, so nothing would undo what it did now.`;
}

/** By position, each event as the service last had it: as it was sent, or as an operator has corrected it. */
async function originalsOf(
  { system }: Planning,
  service: string,
  targets: readonly Target[],
): Promise<Map<string, StoredMessage>> {
  const sent: Map<string, Message> = await messagesOf(
    system,
    targets.flatMap(({ events }) => events),
  );
  const items = await inDatabase(system, service, ({ repairs }) => repairs.itemsOfSagas(targets.map(({ id }) => id)));
  const corrected = items
    .filter(({ action, kind }) => action === 'correct' && kind !== 'subscription')
    .flatMap(({ messages }) => messages[1] ?? []);
  return new Map([...[...sent.values()].map(storedMessage), ...corrected].map((one) => [one.position, one]));
}
