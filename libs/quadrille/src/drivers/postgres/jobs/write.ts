import type { Lane, NewJob } from '../../../model/jobs.js';
import { INSERT_JOBS } from '../functions/insert-jobs.sql.js';
import { PROMOTE_JOBS } from '../functions/promote-jobs.sql.js';
import type { Sql, Write } from '../sql.js';
import { json, StoredFunction } from '../stored-function.js';
import { recordOfJob } from './records.js';

// Outside a batch these are rare, and the admin store needs them on schemas that have no functions, so they go inline.
const INSERT = new StoredFunction(INSERT_JOBS);
const PROMOTE = new StoredFunction(PROMOTE_JOBS);

export async function insertJobs(write: Write, jobs: readonly NewJob[]): Promise<void> {
  if (jobs.length > 0) await write(INSERT.inline, INSERT.values({ jobs: json(jobs, recordOfJob) }));
}

/** Makes due the first job of each lane, if it was only waiting for its turn. Needs the sagas' locks. */
export async function promote(sql: Sql, lanes: readonly Lane[]): Promise<boolean> {
  if (lanes.length === 0) return false;
  const values = PROMOTE.values({ sagas: lanes.map(({ sagaId }) => sagaId), lanes: lanes.map(({ lane }) => lane) });
  return (await sql(PROMOTE.inline, values)).length > 0;
}
