import type { NewRepair, Request } from '../../../ports/repair-store.js';
import { alikeAmong, itemsOfRequests, type JobOfSaga } from '../../sql/repairs.js';
import { type Database, inTransaction } from '../database.js';
import { inGroups, sql } from '../fragment.js';
import { deleteJobs, insertJobs } from '../jobs/write.js';
import type { Sql } from '../sql.js';
import { assign, changeJobs, idsOf, lockJobs } from './change-jobs.js';
import { record, updateItems } from './record.js';

/** A repair has one request for each saga. */
export function request(database: Database, requests: readonly Request[], repair: NewRepair): Promise<number> {
  return database.withLock('task', 'request', (db) =>
    inTransaction(db, async () => {
      if ((await db.rows(sql`SELECT 1 FROM quadrille.repairs WHERE id = ${repair.id}`)).length > 0) return 0;
      const earlier = await jobsLike(db, requests);
      const fresh = requests.filter(({ job }) => !earlier.has(job.sagaId));
      db.add(insertJobs(fresh.map(({ job, after }) => ({ ...job, after }))));
      db.add(record(repair, itemsOfRequests(fresh, await jobsLike(db, fresh))));
      return fresh.length;
    }),
  );
}

async function jobsLike(db: Sql, requests: readonly Request[]): Promise<Map<string, string>> {
  const results = await db.run(
    inGroups(requests).map(
      (some) => sql`SELECT seq AS 'seq:text', saga_id AS sagaId, kind, type, topic, position FROM quadrille.jobs
        WHERE saga_id IN (${some.map(({ job }) => job.sagaId)}) AND undoes IS NULL`,
    ),
  );
  return alikeAmong(
    results.flatMap(({ rows }) => rows as JobOfSaga[]),
    requests,
  );
}

/** It needs no saga's lock: a request is in no lane, and a claim and this exclude each other by the row's own. */
export function withdraw(database: Database, id: string, detail: string): Promise<number> {
  return database.transaction(async (db) => {
    const items = await db.rows<{ seq: string; job: string }>(
      sql`SELECT item.seq AS 'seq:text', job AS 'job:text' FROM quadrille.repair_items AS item JOIN quadrille.repairs ON id = repair_id
        WHERE repair_id = ${id} AND action IN ('rerun', 'act') AND state IS NULL`,
    );
    const gone = new Set(
      idsOf(
        await lockJobs(
          db,
          items.map(({ job }) => job),
          sql`NOT started`,
        ),
      ),
    );
    const withdrawn = items.filter(({ job }) => gone.has(job)).map(({ seq }) => seq);
    db.add([...deleteJobs([...gone]), ...updateItems(withdrawn, sql`state = 'withdrawn', detail = ${detail}`)]);
    return withdrawn.length;
  });
}

export async function fire(database: Database, ids: readonly string[], repair: NewRepair): Promise<number> {
  const isScheduled = sql`state = 'waiting' AND attempts = 0 AND due_at > quadrille.now() AND schedule_id IS NOT NULL`;
  const fired = await changeJobs(database, ids, isScheduled, (jobs) => [
    ...assign(jobs, sql`due_at = quadrille.now()`),
    ...record(repair, jobs),
  ]);
  return fired.length;
}
