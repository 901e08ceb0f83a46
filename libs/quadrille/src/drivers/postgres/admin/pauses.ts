import { LOCK_SPACE } from '../schema.js';
import type { Sql } from '../sql.js';

/**
 * The update changes no value, but gives the row of `services` a new version. A pause's own row is gone once it ends, so
 * this is how a relay that was idle throughout learns that there was one, during which partitions may have been added.
 */
export async function startPause(sql: Sql, id: string, duration: number): Promise<void> {
  await sql(
    `WITH marked AS (UPDATE quadrille.services SET name = name)
     INSERT INTO quadrille.pauses VALUES ($1, quadrille.now() + $2::float8 * interval '1 ms')`,
    [id, duration],
  );
}

export async function extendPause(sql: Sql, id: string, duration: number): Promise<Date | undefined> {
  const [row] = await sql<{ end: Date }>(
    `UPDATE quadrille.pauses SET expires_at = quadrille.now() + $2::float8 * interval '1 ms'
     WHERE id = $1 AND expires_at > quadrille.now() RETURNING expires_at AS end`,
    [id, duration],
  );
  return row?.end;
}

export async function endPauses(sql: Sql, id?: string): Promise<boolean> {
  const ended = await sql(
    'DELETE FROM quadrille.pauses WHERE ($1::uuid IS NULL OR id = $1) AND expires_at > quadrille.now() RETURNING 1',
    [id],
  );
  return ended.length > 0;
}

/**
 * A relay holds a shard's lock for the whole of a batch, and looks for a pause after taking it. So whoever takes the lock
 * after this has found it free will see the pause.
 */
export async function busyShards(sql: Sql, shards: readonly number[]): Promise<number[]> {
  const rows = await sql<{ shard: number }>(
    `SELECT shard FROM unnest($1::int[]) AS shard WHERE NOT pg_try_advisory_xact_lock(${LOCK_SPACE}, shard)`,
    [shards],
  );
  return rows.map(({ shard }) => shard);
}
