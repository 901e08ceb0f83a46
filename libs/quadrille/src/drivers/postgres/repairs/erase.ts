import type { Pool } from 'pg';
import type { ArchiveItem, Holdings, NewRepair, RepairStore } from '../../../ports/repair-store.js';
import { ARCHIVE, type ChangedJob, erased, itemsOfErasure, type Kept } from '../../sql/repairs.js';
import { lockSaga } from '../sagas/lock.js';
import { inTransaction, type Sql } from '../sql.js';
import { LIMITS, RETURNING_JOBS, TIMEOUT } from './change-jobs.js';
import { record } from './record.js';

/** The rows of `saga_state` that have an event in them. One that was erased has a null value. */
const HAS_PAYLOAD = `value::text LIKE '%"value":"%'`;

export function holdingsOf(sql: Sql, sagaIds: readonly string[]): Promise<Holdings[]> {
  return sql(
    `SELECT saga AS "sagaId", count(*) FILTER (WHERE place = 'state')::int AS kept,
       count(*) FILTER (WHERE place = 'record')::int AS recorded, count(*) FILTER (WHERE place = 'outbox')::int AS "inOutbox"
     FROM (SELECT saga_id AS saga, 'state' AS place FROM quadrille.saga_state WHERE saga_id = ANY ($1) AND ${HAS_PAYLOAD}
       UNION ALL SELECT saga_id, 'record' FROM quadrille.repair_items WHERE saga_id = ANY ($1) AND messages IS NOT NULL
       UNION ALL SELECT aggregateid, 'outbox' FROM quadrille.outbox WHERE aggregateid = ANY ($1)) AS held
     GROUP BY saga`,
    [sagaIds],
  );
}

export function erase(
  pool: Pool,
  sagaId: string,
  jobs: readonly string[],
  repair: NewRepair,
  archive?: ArchiveItem,
): Promise<boolean> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    await lockSaga(sql, sagaId, LIMITS);
    // A claim takes no saga's lock, so the rows are locked too.
    const stored = await sql<{ seq: string; state: string }>(
      'SELECT seq::text, state FROM quadrille.jobs WHERE saga_id = $1 FOR UPDATE',
      [sagaId],
    );
    const shown = new Set(jobs);
    if (stored.some(({ seq, state }) => state === 'running' || !shown.has(seq))) return false;

    const deleted = await sql<ChangedJob>(`DELETE FROM quadrille.jobs WHERE seq = ANY ($1) ${RETURNING_JOBS}`, [
      stored.map(({ seq }) => seq),
    ]);
    const cleared = await sql(
      `UPDATE quadrille.repair_items SET messages = NULL, detail = NULL
       WHERE saga_id = $1 AND messages IS NOT NULL RETURNING 1`,
      [sagaId],
    );
    const blanked = await blankState(sql, sagaId);
    await record(sql, repair, itemsOfErasure(sagaId, deleted, cleared.length + blanked, archive));
    return true;
  });
}

async function blankState(sql: Sql, sagaId: string): Promise<number> {
  const rows = await sql<{ name: string; item: string; part: string; value: Kept }>(
    `SELECT name, item, part, value FROM quadrille.saga_state WHERE saga_id = $1 AND ${HAS_PAYLOAD}`,
    [sagaId],
  );
  const where = 'WHERE saga_id = $1 AND name = $2 AND item = $3 AND part = $4';
  for (const { name, item, part, value } of rows) {
    const key = [sagaId, name, item, part];
    const rest = erased(name, value);
    if (!rest) await sql(`DELETE FROM quadrille.saga_state ${where}`, key);
    else await sql(`UPDATE quadrille.saga_state SET value = $5 ${where}`, [...key, JSON.stringify(rest)]);
  }
  return rows.length;
}

export function archiveChanges(sql: Sql, since: Date): ReturnType<RepairStore['archiveChanges']> {
  return sql(
    `SELECT seq::text, action, saga_id AS "sagaId", time, state = 'pending' AS pending
     FROM quadrille.repairs JOIN quadrille.repair_items ON repair = id
     WHERE action IN ('erase', 'settle') AND time >= $1 AND (action = 'settle' OR subject = $2)`,
    [since, ARCHIVE],
  );
}

export async function markDone(sql: Sql, seqs: readonly string[]): Promise<void> {
  await sql(`UPDATE quadrille.repair_items SET state = 'done' WHERE seq = ANY ($1)`, [seqs]);
}
