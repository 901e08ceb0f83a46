import type { Lane, NewJob, StartedTasks } from '../../../model/jobs.js';
import { bySeq } from '../../../util/by-seq.js';
import { INSERT_JOBS } from '../functions/insert-jobs.sql.js';
import { PROMOTE_JOBS } from '../functions/promote-jobs.sql.js';
import { START_TASKS } from '../functions/start-tasks.sql.js';
import type { Sql, Write } from '../sql.js';
import { json, StoredFunction } from '../stored-function.js';
import { recordOfJob } from './records.js';

const START = new StoredFunction(START_TASKS);
// Outside a batch these are rare, and repairs need them on schemas that have no functions, so they go inline.
const INSERT = new StoredFunction(INSERT_JOBS);
const PROMOTE = new StoredFunction(PROMOTE_JOBS);

export async function insertJobs(write: Write, jobs: readonly NewJob[]): Promise<void> {
  if (jobs.length > 0) await write(INSERT.inline, INSERT.values({ jobs: json(jobs, recordOfJob) }));
}

/** One statement, or none. It gives each task's `seq`, and throws as `saveBatch` does. */
export function startTasks(sql: Sql, tasks?: StartedTasks): Promise<string[]> {
  if (!tasks?.jobs.length) return Promise.resolve([]);
  const values = START.values({ jobs: json(tasks.jobs, recordOfJob), lease: tasks.lease });
  return sql<{ result: string }>(START.call, values).then((rows) =>
    rows.map(({ result }) => result).sort((a, b) => bySeq({ seq: a }, { seq: b })),
  );
}

/** Makes due the first job of each lane, if it was only waiting for its turn. Needs the sagas' locks. */
export async function promote(sql: Sql, lanes: readonly Lane[]): Promise<boolean> {
  if (lanes.length === 0) return false;
  const values = PROMOTE.values({ sagas: lanes.map(({ sagaId }) => sagaId), lanes: lanes.map(({ lane }) => lane) });
  return (await sql(PROMOTE.inline, values)).length > 0;
}
