import type { RefusedEvent } from '../../../model/admin-records.js';
import type { Stored } from '../../../ports/admin-store.js';
import { LOCK_SPACE } from '../schema.js';
import type { Sql } from '../sql.js';

/**
 * SQL, to follow FROM, for the outbox's events whose key is refused, each with that key's row of `refusals`.
 *
 * It is no plain join, because both tables fill faster than their statistics: the planner would take them for small, and
 * read the outbox once for each refusal. The LIMIT forces one pass over the outbox, and the EXISTS skips even that in the
 * usual case that nothing is refused.
 */
export const REFUSED_KEYS = `quadrille.outbox, LATERAL (
    SELECT topic, key, event_id, error, since FROM quadrille.refusals
    WHERE topic = aggregatetype AND key = aggregateid LIMIT 1) AS refusal
  WHERE EXISTS (SELECT FROM quadrille.refusals)`;

/**
 * A row of `refusals` stays until a relay has published the rest of its key, even when its event has been discarded. So
 * an event counts as refused only while it is also in the outbox.
 */
const REFUSED = `FROM (
    SELECT shard, seq, id, type, size, refusal.*, count(*) OVER (PARTITION BY topic, key)::int - 1 AS held
    FROM ${REFUSED_KEYS}) AS events
  WHERE id = event_id`;

const COLUMNS = 'id, type, topic, key, size AS bytes, error, since, held';

export function listRefusedEvents(sql: Sql): Promise<Stored<RefusedEvent>[]> {
  return sql(`SELECT ${COLUMNS} ${REFUSED} ORDER BY since, seq`);
}

export async function readRefusedEvent(
  sql: Sql,
  id: string,
): Promise<(Stored<RefusedEvent> & { payload: string }) | undefined> {
  const [row] = await sql<Stored<RefusedEvent> & { payload: string }>(
    `SELECT ${COLUMNS},
       (SELECT payload::text FROM quadrille.outbox WHERE shard = events.shard AND seq = events.seq) AS payload
     ${REFUSED} AND id = $1 ORDER BY since, seq`,
    [id],
  );
  return row;
}

/** Call in a transaction. Undefined if the event was no longer refused. */
export async function discardRefusedEvent(sql: Sql, id: string): Promise<{ key: string; type: string } | undefined> {
  // A relay holds the shard's lock while it tries the event again. If that try succeeds, nothing is left to discard.
  await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, shard) FROM quadrille.refusals WHERE event_id = $1`, [id]);
  // The relays' cursors have already passed the key's later events, and only the row of `refusals` leads back to them.
  // So that row is not deleted, but made due.
  const [gone] = await sql<{ key: string; type: string }>(
    `WITH due AS (UPDATE quadrille.refusals SET retry_at = quadrille.now() WHERE event_id = $1 RETURNING shard)
     DELETE FROM quadrille.outbox WHERE id = $1 AND shard IN (SELECT shard FROM due) RETURNING aggregateid AS key, type`,
    [id],
  );
  return gone;
}
