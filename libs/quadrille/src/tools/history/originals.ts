import { headersOf } from '../../model/events/write.js';
import type { Message } from '../../model/messages.js';
import type { System } from '../admin/system.js';
import type { RecordedEvent } from './record.js';
import { findOriginals } from './topics.js';

/**
 * By position, a message for each event, fit to be handled. One whose hidden fields were taken out is fetched whole from
 * Kafka, and is left out if Kafka no longer holds it.
 */
export async function messagesOf(system: System, events: readonly RecordedEvent[]): Promise<Map<string, Message>> {
  const masked = events.filter((event) => event.masked);
  const originals = masked.length > 0 && system.kafka ? await findOriginals(system.kafka, masked) : [];
  const whole = events.filter((event) => !event.masked).map((event) => [event.position, messageOf(event)] as const);
  return new Map<string, Message>([...whole, ...originals]);
}

/** The same, with the very bytes that were sent wherever Kafka still holds them. What was encrypted then stays so. */
export async function originalMessagesOf(
  system: System,
  events: readonly RecordedEvent[],
): Promise<Map<string, Message>> {
  const originals = events.length > 0 && system.kafka ? await findOriginals(system.kafka, events) : [];
  return new Map<string, Message>([
    ...(await messagesOf(
      system,
      events.filter(({ masked }) => !masked),
    )),
    ...originals,
  ]);
}

function messageOf(event: RecordedEvent): Message {
  const { id, type, time, topic, position, key, payload } = event;
  const headers = headersOf(id, type ?? '', time.toISOString(), event);
  return { topic, position, key: Buffer.from(key), value: Buffer.from(payload), headers };
}
