import { headersOf, type NewEvent } from '../../model/events/write.js';
import { type HandlerRegistry, runsInTransaction } from '../../model/handlers/registry.js';
import type { NewJob } from '../../model/jobs.js';

/** The job that hands an event to its own service's step or task. It is due at once, unless the caller adds a time. */
export function scheduledJob(
  { id, definition: { type }, key, json, origin }: NewEvent,
  scheduleId: string,
  now: Date,
  registry: HandlerRegistry,
): NewJob {
  const reaction = registry.reactions.get(type);
  const headers = headersOf(id, type, now.toISOString(), origin);
  return {
    kind: reaction && runsInTransaction(reaction) ? 'step' : 'task',
    state: 'waiting',
    sagaId: key,
    type,
    scheduleId,
    message: { topic: null, position: id, key: Buffer.from(key), value: Buffer.from(json), headers },
  };
}
