import type { RefusedEvent } from '../../../model/admin-records.js';
import type { Stored } from '../../../ports/admin-store.js';
import { sql } from '../fragment.js';
import { eventsIn, PACK, type Pack } from '../outbox/packs.js';
import { SET_ASIDE } from '../outbox/refusals.js';
import type { Sql } from '../sql.js';

/** A refusal stays until a relay has published the rest of its key, even when its own event has been discarded. */
export const REFUSED = sql`${SET_ASIDE} WHERE id = event_id`;

const COLUMNS = sql`id, type, topic, saga_id AS 'key', size AS bytes, error, since AS 'since:date',
  (SELECT COUNT(*) - 1 FROM quadrille.set_aside AS later WHERE later.saga_id = event.saga_id AND later.topic = event.topic) AS held`;

export function listRefusedEvents(db: Sql): Promise<Stored<RefusedEvent>[]> {
  return db.rows(sql`SELECT ${COLUMNS} FROM ${REFUSED} ORDER BY since, seq`);
}

export async function readRefusedEvent(
  db: Sql,
  id: string,
): Promise<(Stored<RefusedEvent> & { payload: string }) | undefined> {
  const [row] = await db.rows<Stored<RefusedEvent> & Pack>(
    sql`SELECT ${COLUMNS}, ${PACK} FROM ${REFUSED} AND id = ${id}`,
  );
  if (!row) return undefined;
  const { seq, time, body, ...event } = row;
  return { ...event, payload: eventsIn({ seq, time, body })[0]!.payload };
}
