// What `rerun` and `act` share: both leave a request for a service, as a job.
import { randomUUID } from 'node:crypto';
import { headersOf } from '../../model/events/write.js';
import type { NewJob } from '../../model/jobs.js';
import type { Message } from '../../model/messages.js';
import { type ActRequest, type RequestKind, requestType, type RerunRequest } from '../../model/repairs/requests.js';
import { CONTEXT_HEADER } from '../../model/context.js';
import { counted } from '../../util/wording.js';
import { messagesOf } from '../history/originals.js';
import { progressOf } from '../history/progress.js';
import type { Timeline } from '../history/timeline.js';
import type { Choreography } from '../manifest/choreography.js';
import type { Planning } from './plan.js';
import { choreographyOf } from './subjects.js';

/** A message that never travels, as a scheduled event's. */
export function localMessage(type: string, sagaId: string, json: string, source: string, context?: string): Message {
  const id = randomUUID();
  const headers = headersOf(id, type, new Date().toISOString(), { source, context });
  return { topic: null, position: id, key: Buffer.from(sagaId), value: Buffer.from(json), headers };
}

/** A rerun shares its transaction with the service's bookkeeping, as a step does. An action opens its own, as a task would. */
export function requestJob(
  kind: RequestKind,
  { service, name }: { readonly service: string; readonly name: string },
  sagaId: string,
  request: RerunRequest | ActRequest,
  context?: string,
): NewJob {
  const type = requestType(kind, name);
  const message = localMessage(type, sagaId, JSON.stringify(request), service, context);
  return { kind: kind === 'act' ? 'task' : 'step', state: 'waiting', sagaId, type, message };
}

/** By saga, the context that it began with, as JSON. Null where the service has a use for one, and it cannot be had whole. */
export async function contextsOf(
  planning: Planning,
  service: string,
  sagas: readonly Timeline[],
): Promise<Map<string, string | null | undefined>> {
  const { manifests, sagas: definitions } = choreographyOf(planning);
  const isUsed = manifests.some((one) => one.service === service && one.context !== undefined);
  const firsts = new Map(sagas.map(({ id, entries }) => [id, entries.find(({ event }) => event.context)?.event]));
  const messages = await messagesOf(
    planning.system,
    [...firsts.values()].flatMap((event) => event ?? []),
  );
  const contextOf = ({ id, entries }: Timeline): string | null | undefined => {
    const first = firsts.get(id);
    if (first) return (first.masked ? messages.get(first.position)?.headers[CONTEXT_HEADER] : first.context) ?? null;
    // Only its first event can show that it had none.
    const hadNone = entries.some(
      ({ event }) => event.readable && definitions.some(({ startsWith }) => startsWith === event.type),
    );
    return isUsed && !hadNone ? null : undefined;
  };
  return new Map(sagas.map((saga) => [saga.id, contextOf(saga)]));
}

export const NO_CONTEXT_LEFT = 'Its context cannot be had: the event that has it whole is gone, or erased.';

/** Whoever has given up waiting for a repair is likely to ask for it again. */
export function pendingIn({ repairs }: Timeline, action: RequestKind, handler: string): string | undefined {
  const pending = repairs.find(
    (item) => item.action === action && item.subject === handler && item.state === 'pending',
  );
  return pending && `The same is still waiting to run, as repair ${pending.id}.`;
}

/** A warning, if any of these sagas has ended. */
export function endedAmong(choreography: Choreography, sagas: readonly Timeline[]): string[] {
  const typesOf = ({ entries }: Timeline): (string | null)[] => entries.map(({ event }) => event.type);
  const { length } = sagas.filter((saga) => progressOf(choreography, typesOf(saga))?.ending !== undefined);
  return length > 0 ? [`${counted(length, 'saga')} of these ${length === 1 ? 'has' : 'have'} ended.`] : [];
}
