import type { Pool } from 'pg';
import type { NewJob } from '../../../model/jobs.js';
import type { NewRepair, Request } from '../../../ports/repair-store.js';
import { insertJobs } from '../jobs/write.js';
import { inTransaction } from '../sql.js';
import { type ChangedJob, changeJobs, RETURNING_JOBS, TIMEOUT } from './change-jobs.js';
import { hasRecord, record, recordRepair } from './record.js';

/** Each job has a `position` of its own, by which it is found again here. */
export function request(pool: Pool, requests: readonly Request[], repair: NewRepair): Promise<number> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    if (!(await recordRepair(sql, repair))) return 0;
    const jobs = requests.map(({ job, after }) => ({ ...job, after }));
    await insertJobs(sql, jobs);
    const stored = await sql<{ position: string; seq: string }>(
      'SELECT position, seq::text FROM quadrille.jobs WHERE saga_id = ANY ($1) AND topic IS NULL',
      [jobs.map(({ sagaId }) => sagaId)],
    );
    const seqs = new Map(stored.map(({ position, seq }) => [position, seq]));
    const items = requests.map(({ job: { sagaId, message }, subject, messages }) => ({
      ...{ sagaId, subject, messages },
      job: seqs.get(message.position)!,
      position: messages[0]?.position,
    }));
    await record(sql, repair, items);
    return requests.length;
  });
}

export function replay(pool: Pool, jobs: readonly NewJob[], repair: NewRepair): Promise<void> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    await insertJobs(sql, jobs);
    const bySaga = new Map(jobs.map(({ sagaId, subscription }) => [sagaId, subscription]));
    const items = [...bySaga].map(([sagaId, subject]) => ({ sagaId, subject, state: 'done' as const }));
    if (await hasRecord(sql)) await record(sql, repair, items);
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
