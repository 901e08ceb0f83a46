import type { Pool } from 'pg';
import type { NewJob } from '../../../model/jobs.js';
import type { NewRepair, Request } from '../../../ports/repair-store.js';
import { alikeAmong, type ChangedJob, itemsOfReplay, itemsOfRequests, type JobOfSaga } from '../../sql/repairs.js';
import { insertJobs } from '../jobs/write.js';
import { LOCK_SPACE } from '../schema.js';
import { inTransaction, type Sql } from '../sql.js';
import { changeJobs, RETURNING_JOBS, TIMEOUT } from './change-jobs.js';
import { hasRecord, record } from './record.js';

const REQUEST_LOCK = -4;

/** A repair has one request for each saga. */
export function request(pool: Pool, requests: readonly Request[], repair: NewRepair): Promise<number> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, ${REQUEST_LOCK})`);
    if ((await sql('SELECT FROM quadrille.repairs WHERE id = $1', [repair.id])).length > 0) return 0;
    const earlier = await jobsLike(sql, requests);
    const fresh = requests.filter(({ job }) => !earlier.has(job.sagaId));
    await insertJobs(
      sql,
      fresh.map(({ job, after }) => ({ ...job, after })),
    );
    await record(sql, repair, itemsOfRequests(fresh, await jobsLike(sql, fresh)));
    return fresh.length;
  });
}

async function jobsLike(sql: Sql, requests: readonly Request[]): Promise<Map<string, string>> {
  const jobs = await sql<JobOfSaga>(
    `SELECT seq::text, saga_id AS "sagaId", kind, type, topic, position FROM quadrille.jobs
     WHERE saga_id = ANY ($1) AND undoes IS NULL`,
    [requests.map(({ job }) => job.sagaId)],
  );
  return alikeAmong(jobs, requests);
}

export function replay(pool: Pool, jobs: readonly NewJob[], repair: NewRepair): Promise<void> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    await insertJobs(sql, jobs);
    if (await hasRecord(sql)) await record(sql, repair, itemsOfReplay(jobs));
  });
}

/** It needs no saga's lock: a request is in no lane, and a claim and this exclude each other by the row's own. */
export function withdraw(pool: Pool, id: string, detail: string): Promise<number> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    const withdrawn = await sql(
      `WITH gone AS (
         DELETE FROM quadrille.jobs WHERE NOT started AND seq = ANY (ARRAY(
           SELECT job FROM quadrille.repair_items JOIN quadrille.repairs ON id = repair
           WHERE repair = $1 AND action IN ('rerun', 'act') AND state IS NULL))
         RETURNING seq)
       UPDATE quadrille.repair_items SET state = 'withdrawn', detail = $2
       WHERE repair = $1 AND (job IN (SELECT seq FROM gone)) IS TRUE RETURNING 1`,
      [id, detail],
    );
    return withdrawn.length;
  });
}

export async function fire(pool: Pool, ids: readonly string[], repair: NewRepair): Promise<number> {
  const fired = await changeJobs(pool, ids, async (sql, locked) => {
    const jobs = await sql<ChangedJob>(
      `UPDATE quadrille.jobs SET due_at = quadrille.now()
       WHERE seq = ANY ($1) AND (state = 'waiting' AND attempts = 0 AND due_at > quadrille.now()) IS TRUE
         AND schedule_id IS NOT NULL ${RETURNING_JOBS}`,
      [locked],
    );
    await record(sql, repair, jobs);
    return jobs;
  });
  return fired.length;
}
