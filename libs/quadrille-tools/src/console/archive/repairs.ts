import type { PoolClient } from 'pg';
import { followRepairs } from 'quadrille/operations';
import type { Context } from '../context.js';
import { exclusively } from './database.js';

/** Each call of the result brings into the archive what operators have erased or settled since the last. */
export function repairFollower({ db, system }: Pick<Context, 'db' | 'system'>): () => Promise<void> {
  return followRepairs(system, (changes) =>
    exclusively(db, async (client) => {
      const erasures = changes.filter(({ action }) => action === 'erase');
      const erased = erasures.map(({ sagaId }) => sagaId);
      await client.query(
        `INSERT INTO console.erasures
         SELECT key, max(time) FROM unnest($1::text[], $2::timestamptz[]) AS given (key, time) GROUP BY key
         ON CONFLICT (key) DO UPDATE SET time = greatest(erasures.time, excluded.time)`,
        [erased, erasures.map(({ time }) => time)],
      );
      await eraseEvents(client, erased);
      // Why a saga is stuck may quote an error, and so a payload.
      await client.query(
        `UPDATE console.sagas SET review_at = now(),
           stuck_because = CASE WHEN state = 'stuck' AND id = ANY ($2) THEN 'It has been erased.' ELSE stuck_because END
         WHERE id = ANY ($1)`,
        [changes.map(({ sagaId }) => sagaId), erased],
      );
    }),
  );
}

/** Blanks what these keys published before they were erased. Kafka still has that, and may deliver it at any time. */
export async function eraseEvents(client: PoolClient, keys: readonly string[]): Promise<void> {
  await client.query(
    `UPDATE console.events SET payload = '[erased]', context = NULL, readable = false, masked = true
     FROM console.erasures
     WHERE erasures.key = ANY ($1) AND events.key = erasures.key AND events.time <= erasures.time AND payload <> '[erased]'`,
    [keys],
  );
}
