// What `rerun` and `act` share: both leave a request for a service, as a job.
import { randomUUID } from 'node:crypto';
import { headersOf } from '../../model/events/write.js';
import type { NewJob } from '../../model/jobs.js';
import type { Message } from '../../model/messages.js';
import { type ActRequest, type RequestKind, requestType, type RerunRequest } from '../../model/repairs/requests.js';
import { CONTEXT_HEADER } from '../../model/context.js';
import type { System } from '../admin/system.js';
import { messagesOf } from '../history/originals.js';
import type { Timeline } from '../history/timeline.js';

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

/** By saga, the context that it began with, as JSON. Null where that is known to have existed, and cannot be had whole. */
export async function contextsOf(system: System, sagas: readonly Timeline[]): Promise<Map<string, string | null>> {
  const firsts = sagas.flatMap(({ entries }) => entries.find(({ event }) => event.context)?.event ?? []);
  const messages = await messagesOf(system, firsts);
  return new Map(
    firsts.map(({ key, position, masked, context }) => [
      key,
      (masked ? messages.get(position)?.headers[CONTEXT_HEADER] : context) ?? null,
    ]),
  );
}

export const NO_CONTEXT_LEFT = 'Its context has hidden fields, and Kafka no longer holds the event that has them.';
