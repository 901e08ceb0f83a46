import { headersOf } from '../../model/events/write.js';
import type { OutgoingMessage } from '../../model/messages.js';
import { type Broker, Refusal } from '../../ports/broker.js';
import type { OutboxRow, Published, RefusedRow } from '../../ports/outbox-store.js';

/** Publishes all that the broker takes. Rejects if it is away. */
export async function publishRows(broker: Broker, rows: readonly OutboxRow[]): Promise<Published> {
  const messages = rows.map(messageOf);
  try {
    if (rows.length > 0) await broker.publish(messages);
    return { sent: rows, refused: [] };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const sent: OutboxRow[] = [];
    const refused = new Map<string, RefusedRow>();
    rows.forEach((row, at) => {
      const [reason, key] = [error.reasons.get(messages[at]!), `${row.topic} ${row.key}`];
      if (reason === undefined) sent.push(row);
      else if (!refused.has(key)) refused.set(key, { row, error: reason });
    });
    return { sent, refused: [...refused.values()] };
  }
}

export function messageOf(row: OutboxRow): OutgoingMessage {
  return { topic: row.topic, key: row.key, value: row.payload, headers: headersOf(row.id, row.type, row.time, row) };
}
