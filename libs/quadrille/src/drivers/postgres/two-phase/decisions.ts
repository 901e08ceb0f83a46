import type { Outcome } from '../../../ports/two-phase-store.js';
import { lockOf } from '../sagas/lock.js';
import { LOCK_SPACE } from '../schema.js';
import type { Sql } from '../sql.js';

/** Shared by all who are deciding, from before they look for a pause until they have committed. */
const DECIDING = `${LOCK_SPACE}, -5`;

/** It sends all its statements at once, so that they can share a round trip. */
export async function decide(sql: Sql, id: string, participants: readonly string[]): Promise<boolean> {
  const [, decided] = await Promise.all([
    // Branches will commit on the strength of this, so it must reach the disk, whatever the application has chosen.
    sql(`SELECT pg_advisory_xact_lock_shared(${DECIDING}),
      CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END`),
    sql(
      `INSERT INTO quadrille.decisions (id, committed, unconfirmed) SELECT $1, true, $2
       WHERE NOT EXISTS (SELECT FROM quadrille.pauses WHERE expires_at > quadrille.now())
       ON CONFLICT DO NOTHING RETURNING 1`,
      [id, participants.length > 0 ? JSON.stringify(participants) : null],
    ),
  ]);
  return decided.length > 0;
}

export async function resolve(sql: Sql, schema: string, id: string): Promise<Outcome | undefined> {
  await sql(
    `INSERT INTO quadrille.decisions (id, committed) SELECT $1, false WHERE pg_try_advisory_xact_lock($2)
     ON CONFLICT DO NOTHING`,
    [id, String(lockOf(id, { schema }))],
  );
  const [row] = await sql<{ committed: boolean }>('SELECT committed FROM quadrille.decisions WHERE id = $1', [id]);
  return row && (row.committed ? 'committed' : 'aborted');
}

export function unconfirmed(sql: Sql, age: number): Promise<{ id: string; participants: string[] }[]> {
  return sql(
    `SELECT id::text, unconfirmed AS participants FROM quadrille.decisions
     WHERE unconfirmed IS NOT NULL AND decided_at <= quadrille.now() - $1::float8 * interval '1 ms'
     ORDER BY decided_at DESC LIMIT 1000`,
    [age],
  );
}

export async function confirm(sql: Sql, ids: readonly string[]): Promise<void> {
  await sql('UPDATE quadrille.decisions SET unconfirmed = NULL WHERE id = ANY ($1::uuid[])', [ids]);
}

export async function pruneDecisions(sql: Sql, age: number): Promise<number> {
  const gone = await sql(
    `DELETE FROM quadrille.decisions WHERE id = ANY (ARRAY(SELECT id FROM quadrille.decisions
       WHERE unconfirmed IS NULL AND decided_at < quadrille.now() - $1::float8 * interval '1 ms'
       ORDER BY decided_at LIMIT 1000 FOR UPDATE SKIP LOCKED)) RETURNING 1`,
    [age],
  );
  return gone.length;
}

/** Whoever takes the shared lock after this has found it free will see a pause that has begun. */
export async function unfinishedCommits(sql: Sql): Promise<number> {
  const [state] = await sql<{ idle: boolean; used: boolean | null }>(
    `SELECT pg_try_advisory_xact_lock(${DECIDING}) AS idle, pg_relation_size(to_regclass($$quadrille.decisions$$)) > 0 AS used`,
  );
  const deciding = state!.idle ? 0 : 1;
  // Where there has never been a decision, the tools need no grant on the table, nor the table itself.
  if (!state!.used) return deciding;
  const [row] = await sql<{ count: number }>(
    'SELECT count(*)::int FROM quadrille.decisions WHERE unconfirmed IS NOT NULL',
  );
  return Math.max(row!.count, deciding);
}
