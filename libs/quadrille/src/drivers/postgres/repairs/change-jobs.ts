import type { Pool } from 'pg';
import { type ChangedJob, lanesOf } from '../../sql/repairs.js';
import { promote } from '../jobs/write.js';
import { newerColumn } from '../newer-column.js';
import { lockSaga, tryLockSagas } from '../sagas/lock.js';
import { type Sql, withConnection } from '../sql.js';

export const TIMEOUT = 60_000;
export const LIMITS = { statement: TIMEOUT, lockWait: 0, idleTimeout: TIMEOUT };
/** Locked in one transaction. Each lock takes room in a table of fixed size that the whole server shares. */
const SAGAS_AT_ONCE = 200;

/** Ends a statement that changes jobs, so that it gives `ChangedJob`s. */
export const RETURNING_JOBS = `RETURNING seq::text AS job, saga_id AS "sagaId", lane, type AS subject, kind,
  ${newerColumn('jobs', 'undoes')} AS undoes, CASE WHEN topic IS NOT NULL THEN position END AS position`;

/** Changes some of the jobs, in a transaction that holds their sagas' locks. */
export type Change = (sql: Sql, ids: readonly string[]) => Promise<ChangedJob[]>;

interface Saga {
  readonly sagaId: string;
  readonly ids: string[];
}

/**
 * Changes jobs under their sagas' locks, and resolves to those that changed. Without the lock, a service could see a dead
 * letter, and store an event behind it just after it has gone, where nothing would ever make that event due.
 */
export function changeJobs(pool: Pool, ids: readonly string[], change: Change): Promise<string[]> {
  return withConnection(pool, 2 * TIMEOUT, async (sql) => {
    const sagas = await sql<Saga>(
      `SELECT saga_id AS "sagaId", array_agg(seq::text) AS ids FROM quadrille.jobs
       WHERE seq = ANY ($1) GROUP BY saga_id ORDER BY min(seq)`,
      [ids],
    );
    const changed: string[][] = [];
    const busySagas: Saga[] = [];
    for (let at = 0; at < sagas.length; at += SAGAS_AT_ONCE) {
      const batch = sagas.slice(at, at + SAGAS_AT_ONCE);
      await sql('BEGIN');
      const sagaIds = batch.map(({ sagaId }) => sagaId);
      const busy = await tryLockSagas(sql, sagaIds, LIMITS);
      busySagas.push(...batch.filter(({ sagaId }) => busy.has(sagaId)));
      const locked = batch.filter(({ sagaId }) => !busy.has(sagaId));
      changed.push(await commitChange(sql, locked, change));
    }
    // One at a time, so that it holds no saga up while it waits for another.
    for (const saga of busySagas) {
      await sql('BEGIN');
      await lockSaga(sql, saga.sagaId, LIMITS);
      changed.push(await commitChange(sql, [saga], change));
    }
    return changed.flat();
  });
}

async function commitChange(sql: Sql, sagas: readonly Saga[], change: Change): Promise<string[]> {
  const rows = await change(
    sql,
    sagas.flatMap(({ ids }) => ids),
  );
  await promote(sql, lanesOf(rows));
  await sql('COMMIT');
  return rows.map(({ job }) => job);
}
