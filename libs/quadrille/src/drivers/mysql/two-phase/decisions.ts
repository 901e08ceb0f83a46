import type { Outcome } from '../../../ports/two-phase-store.js';
import { ERRNO, errnoOf } from '../faults.js';
import { deleteByKey, MAX_KEYS, sql } from '../fragment.js';
import type { Sql } from '../sql.js';

/** The row is written before the look for a pause, so whoever begins one later finds it. See `unfinishedCommits`. */
export async function decide(db: Sql, id: string, participants: readonly string[]): Promise<boolean> {
  const unconfirmed = participants.length > 0 ? JSON.stringify(participants) : null;
  try {
    const pauses = await db.rows(
      sql`INSERT INTO quadrille.decisions VALUES (${id}, TRUE, ${unconfirmed}, quadrille.now())`,
      sql`SELECT 1 FROM quadrille.pauses WHERE expires_at > quadrille.now()`,
    );
    return pauses.length === 0;
  } catch (error) {
    if (errnoOf(error) === ERRNO.duplicateKey) return false;
    throw error;
  }
}

export async function resolve(db: Sql, id: string): Promise<Outcome | undefined> {
  const lock = db.tables.lockName('saga', id);
  const { isFree } = await db.row<{ isFree: boolean }>(sql`SELECT IS_FREE_LOCK(${lock}) AS 'isFree:bool'`);
  const abort = sql`INSERT INTO quadrille.decisions VALUES (${id}, FALSE, NULL, quadrille.now())
    ON DUPLICATE KEY UPDATE id = id`;
  const [row] = await db.rows<{ committed: boolean }>(
    ...(isFree ? [abort] : []),
    sql`SELECT committed AS 'committed:bool' FROM quadrille.decisions WHERE id = ${id}`,
  );
  return row && (row.committed ? 'committed' : 'aborted');
}

export function unconfirmed(db: Sql, age: number): Promise<{ id: string; participants: string[] }[]> {
  return db.rows(sql`SELECT id, unconfirmed AS 'participants:json' FROM quadrille.decisions FORCE INDEX (by_time)
    WHERE is_confirmed = FALSE AND decided_at <= quadrille.now() - ${age} ORDER BY decided_at DESC LIMIT 1000`);
}

export async function confirm(db: Sql, ids: readonly string[]): Promise<void> {
  await db.run([sql`UPDATE quadrille.decisions FORCE INDEX (PRIMARY) SET unconfirmed = NULL WHERE id IN (${ids})`]);
}

export async function pruneDecisions(db: Sql, age: number): Promise<number> {
  const rows = await db.rows<{ id: string }>(sql`SELECT id FROM quadrille.decisions FORCE INDEX (by_time)
    WHERE is_confirmed = TRUE AND decided_at < quadrille.now() - ${age} LIMIT ${MAX_KEYS}`);
  if (rows.length > 0) await db.run([deleteByKey(sql`quadrille.decisions`, sql`id IN (${rows.map(({ id }) => id)})`)]);
  return rows.length;
}

/** It also counts the decisions that have yet to commit. */
export async function unfinishedCommits(db: Sql): Promise<number> {
  try {
    const { count } = await db.row<{ count: number }>(
      sql`SET TRANSACTION ISOLATION LEVEL READ UNCOMMITTED`,
      sql`SELECT COUNT(*) AS count FROM quadrille.decisions WHERE is_confirmed = FALSE`,
    );
    return count;
  } catch (error) {
    if (errnoOf(error) === ERRNO.noSuchTable) return 0;
    throw error;
  }
}
