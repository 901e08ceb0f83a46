import { type ChangedJob, lanesOf } from '../../sql/repairs.js';
import { type Database, inTransaction } from '../database.js';
import { type Fragment, inGroups, numbers, sql, type Value } from '../fragment.js';
import { BY_KEY, promote } from '../jobs/write.js';
import { byOutcome, tryLocks } from '../locks.js';
import type { Script, Sql } from '../sql.js';

const SAGAS_AT_ONCE = 200;

/** Gives the statements that change some jobs, in a transaction that holds their rows and their sagas' locks. */
export type Change = (jobs: ChangedJob[], db: Sql) => Fragment[] | Promise<Fragment[]>;

/**
 * Changes those of the jobs that meet a condition, and resolves to them. Without their sagas' locks, a service could see
 * a dead letter, and store an event behind it just after it has gone, where nothing would ever make that event due.
 */
export async function changeJobs(
  database: Database,
  ids: readonly string[],
  condition: Value,
  change: Change,
): Promise<string[]> {
  const found = await database.run(
    inGroups(ids).map(
      (some) => sql`SELECT seq AS 'id:text', saga_id AS sagaId FROM quadrille.jobs WHERE seq IN (${numbers(some)})`,
    ),
  );
  const jobs = Map.groupBy(
    found.flatMap(({ rows }) => rows as { id: string; sagaId: string }[]),
    ({ sagaId }) => sagaId,
  );
  const changed: ChangedJob[][] = [];
  const commit = (db: Script, sagaIds: readonly string[]): Promise<void> =>
    inTransaction(db, async () => {
      const locked = await lockJobs(
        db,
        sagaIds.flatMap((sagaId) => jobs.get(sagaId)!.map(({ id }) => id)),
        condition,
      );
      if (locked.length === 0) return;
      db.add(await change(locked, db));
      await promote(db, lanesOf(locked));
      changed.push(locked);
    });

  const busySagas: string[] = [];
  for (const sagaIds of inGroups([...jobs.keys()], SAGAS_AT_ONCE)) {
    await database.locking(async (db) => {
      const names = sagaIds.map((sagaId) => db.tables.lockName('saga', sagaId));
      const { digits } = await db.row<{ digits: string }>(sql`SELECT ${tryLocks(names)} AS digits`);
      const { locked, busy } = byOutcome(sagaIds, digits);
      busySagas.push(...busy);
      await commit(db, locked);
    });
  }
  // One at a time, so that it holds no saga up while it waits for another.
  for (const sagaId of busySagas) await database.withLock('saga', sagaId, (db) => commit(db, [sagaId]));
  return changed.flat().map(({ job }) => job);
}

/** A claim takes no saga's lock, so the rows are locked too. */
export async function lockJobs(db: Sql, ids: readonly string[], condition: Value): Promise<ChangedJob[]> {
  const results = await db.run(
    inGroups(ids).map(
      (some) => sql`SELECT seq AS 'job:text', saga_id AS sagaId, lane, type AS subject, kind, undoes,
          IF(topic IS NULL, NULL, position) AS position
        FROM ${BY_KEY} WHERE seq IN (${numbers(some)}) AND ${condition} FOR UPDATE`,
    ),
  );
  return results.flatMap(({ rows }) => rows as ChangedJob[]);
}

export function idsOf(jobs: readonly ChangedJob[]): string[] {
  return jobs.map(({ job }) => job);
}

export function assign(jobs: readonly ChangedJob[], assignments: Fragment): Fragment[] {
  return inGroups(idsOf(jobs)).map((some) => sql`UPDATE ${BY_KEY} SET ${assignments} WHERE seq IN (${numbers(some)})`);
}
