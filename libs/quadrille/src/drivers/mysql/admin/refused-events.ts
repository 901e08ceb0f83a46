import type { RefusedEvent } from '../../../model/admin-records.js';
import type { Stored } from '../../../ports/admin-store.js';
import { type Fragment, sql } from '../fragment.js';
import type { Sql } from '../sql.js';

/** To follow FROM: each `event` whose key is refused, with that `refusal`. It reads the outbox once, if at all. */
export const REFUSED = sql`quadrille.outbox AS event
  STRAIGHT_JOIN quadrille.refusals AS refusal ON refusal.topic = event.topic AND refusal.saga_id = event.saga_id
  WHERE (SELECT 1 FROM quadrille.refusals LIMIT 1) IS NOT NULL`;

/** A refusal stays until a relay has published the rest of its key, even when its own event has been discarded. */
function refusedEvents(columns: Fragment, condition: Fragment): Fragment {
  return sql`SELECT id, type, topic, saga_id AS 'key', size AS bytes, error, since AS 'since:date', held ${columns} FROM (
      SELECT seq, id, type, size, refusal.*, COUNT(*) OVER (PARTITION BY event.topic, event.saga_id) - 1 AS held FROM ${REFUSED}
    ) AS events WHERE id = event_id ${condition} ORDER BY since, seq`;
}

export function listRefusedEvents(db: Sql): Promise<Stored<RefusedEvent>[]> {
  return db.rows(refusedEvents(sql``, sql``));
}

export async function readRefusedEvent(
  db: Sql,
  id: string,
): Promise<(Stored<RefusedEvent> & { payload: string }) | undefined> {
  const payload = sql`, (SELECT payload FROM quadrille.outbox WHERE seq = events.seq) AS payload`;
  return (await db.rows<Stored<RefusedEvent> & { payload: string }>(refusedEvents(payload, sql`AND id = ${id}`)))[0];
}
