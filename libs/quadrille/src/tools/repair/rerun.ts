import { parseText } from '../../model/events/json.js';
import type { NewJob } from '../../model/jobs.js';
import { RERUN_HEADER, type RerunRequest } from '../../model/repairs/requests.js';
import { restoredMessage, type StoredMessage, storedMessage } from '../../model/saga-state.js';
import { counted } from '../../util/wording.js';
import { RepairError } from '../admin/repair-error.js';
import { inDatabase } from '../admin/system.js';
import { originalMessagesOf } from '../history/originals.js';
import type { Choreography, HandlerNode } from '../manifest/choreography.js';
import { undoneAs } from '../manifest/manifest.js';
import type { Draft, Planning, Requested } from './plan.js';
import { contextsOf, endedAmong, localMessage, NO_CONTEXT_LEFT, pendingIn, requestJob } from './requests.js';
import { isScheduled, type Target, targetIn, undoingOf } from './rerun-targets.js';
import { choreographyOf, handlersNamed, isUnknown, sagaIdsOf, sift, timelinesOf, UNKNOWN_SAGA } from './subjects.js';
import { assertFits, assertJson, schemasOf } from './validate.js';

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
    const pending = pendingIn(saga, 'rerun', name);
    if (pending) return pending;
    const target = given
      ? { id: saga.id, handler: given.handler, events: [], what: `${given.handler.on[0]}, with the payload given` }
      : targetIn(saga, handlers, choreography, request.eventId);
    return typeof target === 'string' ? target : (undoingOf(saga, target) ?? target);
  });

  const originals = await originalsOf(planning, service, targets.chosen);
  const contexts = given && (await contextsOf(planning, service, sagas));
  const { chosen, skipped } = sift(targets.chosen, ({ id, handler, events, what }) => {
    const context = contexts?.get(id);
    if (context === null) return NO_CONTEXT_LEFT;
    const messages = given
      ? [storedMessage(localMessage(handler.on[0]!, id, given.json, service, context))]
      : events.map(({ position }) => originals.get(position)!);
    if (!messages.every(Boolean)) return 'Its event has hidden fields, and Kafka no longer holds it.';
    return { job: jobOf(handler, id, messages), subject: name, messages, what };
  });
  const touched = new Set(chosen.map(({ job }) => job.sagaId));
  return {
    summary: `Run ${name} in ${service} again for ${counted(chosen.length, 'saga')}.`,
    touches: chosen.map(({ job, what }) => ({ service, sagaId: job.sagaId, what })),
    skipped: [...targets.skipped, ...skipped],
    warnings: [
      'It runs in full, so whatever it wrote or emitted the first time happens again.',
      ...endedAmong(
        choreography,
        sagas.filter(({ id }) => touched.has(id)),
      ),
      ...(given?.warnings ?? []),
      ...(sagas[0]?.errors ?? []),
    ],
    identity: [service, name, given?.json, targets.chosen.map(({ id, what }) => [id, what])],
    async apply(repair): ReturnType<Draft['apply']> {
      const asked = await inDatabase(system, service, ({ repairs }) => repairs.request(chosen, repair));
      return { touched: asked, outcome: `Asked ${service} to run ${name} again for ${counted(asked, 'saga')}.` };
    },
  };
}

/** A task that undoes another runs once for each run of that, which only its service knows. */
function canRerun({ kind, undoes }: HandlerNode): boolean {
  return kind === 'step' || kind === 'compensation' || (kind === 'task' && undoes === undefined);
}

/**
 * A task gets a job like its first, with retries and limits as usual. Any other handler is asked for by what it handles,
 * since a bundler may have changed its name.
 */
function jobOf(handler: HandlerNode, sagaId: string, events: readonly StoredMessage[]): NewJob {
  if (handler.kind === 'task') {
    const { headers, ...rest } = restoredMessage(events[0]!);
    const message = { ...rest, headers: { ...headers, [RERUN_HEADER]: '1' } };
    return { kind: 'task', state: 'waiting', sagaId, type: handler.on[0], message };
  }
  const kind = handler.join ? 'join' : (handler.kind as RerunRequest['kind']);
  return requestJob('rerun', handler, sagaId, {
    kind,
    name: handler.join ? undoneAs(handler) : handler.undoes,
    events,
  });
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

/** By position, each event as the service last had it: as it was sent, or as an operator has corrected it. */
async function originalsOf(
  { system }: Planning,
  service: string,
  targets: readonly Target[],
): Promise<Map<string, StoredMessage>> {
  const sent = await originalMessagesOf(
    system,
    targets.flatMap(({ events }) => events),
  );
  const items = await inDatabase(system, service, ({ repairs }) => repairs.itemsOfSagas(targets.map(({ id }) => id)));
  const corrected = items
    .filter(({ action, kind }) => action === 'correct' && kind !== 'subscription')
    .flatMap(({ messages }) => messages[1] ?? []);
  return new Map([...[...sent.values()].map(storedMessage), ...corrected].map((one) => [one.position, one]));
}
