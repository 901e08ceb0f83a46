import { groupName } from '../../model/consumer-groups.js';
import type { NewJob } from '../../model/jobs.js';
import type { Operator } from '../../model/repairs/records.js';
import { newRepair } from '../admin/operator.js';
import { inDatabase, type System } from '../admin/system.js';
import { prefixMismatch } from '../admin/verify.js';
import { messagesOf } from './originals.js';
import type { RecordedEvent } from './record.js';

export interface ReplayResult {
  readonly queued: number;
  /** Left out: they had hidden fields, and Kafka no longer holds the originals. */
  readonly missing: number;
}

/**
 * Queues readable events for one subscription, as jobs in its service's database. Nothing is published, so nobody else
 * sees them. An event whose hidden fields were taken out is fetched whole from Kafka. Calls with one `id`, a UUID,
 * are recorded as one repair.
 */
export async function replayEvents(
  system: System,
  { service, subscription }: { readonly service: string; readonly subscription: string },
  events: readonly RecordedEvent[],
  by?: Operator & { readonly id?: string },
): Promise<ReplayResult> {
  const repair = newRepair('replay', by);
  const registration = await inDatabase(system, service, async ({ store }) => {
    const found = await store.registration(service);
    if (found.groups.some(({ name }) => name === groupName(service, subscription))) return found;
    throw new Error(`it has no subscription "${subscription}", or only a live one`);
  });
  // Events that were read with another prefix are another system's.
  const mismatch = system.kafka?.brokers.length && prefixMismatch(system, { service, ...registration });
  if (mismatch) throw new Error(mismatch);
  const messages = await messagesOf(system, events);
  const jobs = events.flatMap((event): NewJob[] => {
    const message = messages.get(event.position);
    const type = event.type ?? undefined;
    return message ? [{ kind: 'subscription', state: 'waiting', subscription, sagaId: event.key, type, message }] : [];
  });
  await inDatabase(system, service, ({ repairs }) => repairs.replay(jobs, repair));
  return { queued: jobs.length, missing: events.length - jobs.length };
}
