import type { Pool } from 'pg';
import type { Lane } from '../../../model/jobs.js';
import { promote } from '../jobs/write.js';
import { lockSaga, tryLockSagas } from '../sagas/lock.js';
import { type Sql, withConnection } from '../sql.js';

const TIMEOUT = 60_000;
const LIMITS = { statement: TIMEOUT, lockWait: 0, idleTimeout: TIMEOUT };
/** Locked in one transaction. Each lock takes room in a table of fixed size that the whole server shares. */
const SAGAS_AT_ONCE = 200;

/**
 * Gives dead letters a fresh set of attempts. Each then runs in its turn, and the events held behind it follow in order.
 * Resolves to the ids of those that were still dead letters.
 */
export function retryDeadLetters(pool: Pool, ids: readonly string[]): Promise<string[]> {
  return release(
    pool,
    ids,
    `UPDATE quadrille.jobs SET attempts = 0, crashes = 0,
       state = CASE WHEN lane IS NULL THEN 'waiting' ELSE 'held' END,
       due_at = CASE WHEN lane IS NULL THEN quadrille.now() END`,
  );
}

/** Drops dead letters for good, and lets the events held behind them go on. Resolves like `retryDeadLetters`. */
export function discardDeadLetters(pool: Pool, ids: readonly string[]): Promise<string[]> {
  return release(pool, ids, 'DELETE FROM quadrille.jobs');
}

interface Saga {
  readonly sagaId: string;
  readonly ids: string[];
}

/**
 * Changes the dead letters under their sagas' locks. Otherwise a service could see a dead letter, and store an event
 * behind it just after it has gone, where nothing would ever make that event due.
 */
function release(pool: Pool, ids: readonly string[], change: string): Promise<string[]> {
  return withConnection(pool, 2 * TIMEOUT, async (sql) => {
    const sagas = await sql<Saga>(
      `SELECT saga_id AS "sagaId", array_agg(seq::text) AS ids FROM quadrille.jobs
       WHERE seq = ANY ($1) AND state = 'dead' GROUP BY saga_id ORDER BY min(seq)`,
      [ids],
    );
    const released: string[][] = [];
    const busySagas: Saga[] = [];
    for (let at = 0; at < sagas.length; at += SAGAS_AT_ONCE) {
      const batch = sagas.slice(at, at + SAGAS_AT_ONCE);
      await sql('BEGIN');
      const { busy } = await tryLockSagas(
        sql,
        batch.map(({ sagaId }) => sagaId),
        LIMITS,
        { inline: true },
      );
      busySagas.push(...batch.filter(({ sagaId }) => busy.has(sagaId)));
      released.push(
        await commitRelease(
          sql,
          batch.filter(({ sagaId }) => !busy.has(sagaId)),
          change,
        ),
      );
    }
    // One at a time, so that it holds no saga up while it waits for another.
    for (const saga of busySagas) {
      await sql('BEGIN');
      await lockSaga(sql, saga.sagaId, LIMITS);
      released.push(await commitRelease(sql, [saga], change));
    }
    return released.flat();
  });
}

async function commitRelease(sql: Sql, sagas: readonly Saga[], change: string): Promise<string[]> {
  // `IS TRUE` keeps the planner off the index of dead letters. Going by statistics from before they came, it would take
  // that index for tiny, and read all of it for each batch.
  const rows = await sql<{ id: string; sagaId: string; lane: string | null }>(
    `${change} WHERE seq = ANY ($1) AND (state = 'dead') IS TRUE RETURNING seq::text AS id, saga_id AS "sagaId", lane`,
    [sagas.flatMap(({ ids }) => ids)],
  );
  // Each lane once: to find its first job means stepping over all that have just left it.
  const lanes = new Map<string, Lane>();
  for (const { sagaId, lane } of rows) if (lane !== null) lanes.set(JSON.stringify([sagaId, lane]), { sagaId, lane });
  await promote(sql, [...lanes.values()]);
  await sql('COMMIT');
  return rows.map(({ id }) => id);
}
