import type { Pool } from 'pg';
import { exclusively } from './database.js';

const CHUNK = 5000;
const CHUNKS_A_ROUND = 500;
const OLD = `now() - $1 * interval '1 ms'`;

/** A saga goes whole, once it has ended or been settled and its last event is older than `retention` ms. Other events go by their age. */
export async function prune(db: Pool, retention: number): Promise<void> {
  const obsolete = {
    sagas: `state IN ('completed', 'compensated', 'settled') AND started_at < ${OLD} AND last_at < ${OLD} AND review_at IS NULL`,
    events: `time < ${OLD} AND NOT EXISTS (SELECT FROM console.sagas WHERE sagas.id = events.key)`,
  };
  for (const [table, condition] of Object.entries(obsolete)) {
    for (let round = 0, full = true; full && round < CHUNKS_A_ROUND; round++) {
      const { rowCount } = await exclusively(db, (client) =>
        client.query(
          `DELETE FROM console.${table} WHERE ctid = ANY (ARRAY(
             SELECT ctid FROM console.${table} WHERE ${condition} LIMIT ${CHUNK}))`,
          [retention],
        ),
      );
      full = rowCount === CHUNK;
    }
  }
  await db.query(`DELETE FROM console.counts WHERE time < now() - interval '25 hours';
    DELETE FROM console.sessions WHERE expires_at < now();
    DELETE FROM console.replays WHERE time < now() - interval '30 days';
    DELETE FROM console.actions WHERE time < now() - interval '2 years'`);
}
