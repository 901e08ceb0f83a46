import type { Database } from '../database.js';
import { sql } from '../fragment.js';
import { byOutcome } from '../locks.js';
import type { Sql } from '../sql.js';

export async function startPause(database: Database, id: string, duration: number): Promise<void> {
  await database.transaction((db) =>
    db.run([
      sql`UPDATE quadrille.services SET pauses = pauses + 1`,
      sql`INSERT INTO quadrille.pauses VALUES (${id}, quadrille.now() + ${duration})`,
    ]),
  );
}

export async function extendPause(db: Sql, id: string, duration: number): Promise<Date | undefined> {
  const [row] = await db.rows<{ end: Date | null }>(
    sql`SET @end = NULL`,
    sql`UPDATE quadrille.pauses SET expires_at = (@end := quadrille.now() + ${duration})
      WHERE id = ${id} AND expires_at > quadrille.now()`,
    sql`SELECT @end AS 'end:date'`,
  );
  return row?.end ?? undefined;
}

export async function endPauses(db: Sql, id?: string): Promise<boolean> {
  const [ended] = await db.run([
    sql`DELETE FROM quadrille.pauses WHERE ${id === undefined || sql`id = ${id}`} AND expires_at > quadrille.now()`,
  ]);
  return ended!.affectedRows > 0;
}

/** A relay holds a shard's lock for the whole of a batch, and looks for a pause after taking it. */
export async function busyShards(db: Sql, shards: readonly number[]): Promise<number[]> {
  const areFree = shards.map((shard) => sql`IS_FREE_LOCK(${db.tables.lockName('shard', shard)})`);
  const { digits } = await db.row<{ digits: string }>(sql`SELECT CONCAT_WS('', ${areFree}) AS digits`);
  return byOutcome(shards, digits).busy;
}
