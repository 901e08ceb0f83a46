import type { Sql, Write } from '../sql.js';
import { storable } from '../../../util/text.js';
import { describe, stackOf } from '../../../util/errors.js';
import type { JobUpdate, Lane, NewJob, ScheduleKey } from '../../../model/jobs.js';

/** Reads a `JobUpdate` out of the record `given`. */
const DUE_AT = `CASE WHEN given.state = 'waiting' THEN quadrille.now() + given.after * interval '1 ms' END`;
const FAILED_AT = 'CASE WHEN given.error IS NOT NULL THEN quadrille.now() END';
const UPDATE_COLUMNS =
  'state text, after float8, attempts int, error text, stack text, release text, optional bool, started bool';

function recordOf(given: JobUpdate): object {
  const { state, after = 0, attempts = 0, error, handover, started } = given;
  if (!('error' in given)) return { state, after, attempts, started, ...handover };
  return {
    state,
    after,
    attempts,
    error: storable(describe(error), 4000),
    stack: storable(stackOf(error) ?? '', 16_000),
  };
}

export async function insertJobs(write: Write, jobs: readonly NewJob[]): Promise<void> {
  if (jobs.length === 0) return;
  const records = jobs.map(({ kind, sagaId, lane, scheduleId, subscription, type, at, crashes = 0, ...job }) => ({
    ...{ kind, saga_id: sagaId, lane, schedule_id: scheduleId, subscription, type, at: at?.getTime(), crashes },
    ...recordOf(job),
    undoes: job.undoes,
    topic: job.message.topic,
    position: job.message.position,
    key: job.message.key?.toString('base64'),
    value: job.message.value?.toString('base64'),
    headers: JSON.stringify(job.message.headers),
  }));
  await write(
    `INSERT INTO quadrille.jobs (kind, saga_id, lane, schedule_id, subscription, type, topic, position, key, value,
       headers, crashes, state, attempts, error, stack, release, optional, undoes, due_at, failed_at)
     SELECT kind, saga_id, lane, schedule_id, subscription, type, topic, position, decode(key, 'base64'),
       decode(value, 'base64'), headers::json, crashes, state, attempts, error, stack, release, optional, undoes,
       coalesce(to_timestamp(at / 1000), ${DUE_AT}), ${FAILED_AT}
     FROM json_to_recordset($1) AS given (kind text, saga_id text, lane text, schedule_id text, subscription text,
       type text, topic text, position text, key text, value text, headers text, crashes int, at float8,
       undoes text, ${UPDATE_COLUMNS})`,
    [JSON.stringify(records)],
  );
}

export async function updateJobs(sql: Sql, updates: readonly (JobUpdate & { seq: string })[]): Promise<void> {
  if (updates.length === 0) return;
  await sql(
    `UPDATE quadrille.jobs SET state = given.state, attempts = given.attempts, crashes = 0, due_at = ${DUE_AT},
       error = coalesce(given.error, jobs.error), stack = coalesce(given.stack, jobs.stack),
       failed_at = coalesce(${FAILED_AT}, jobs.failed_at), started = coalesce(given.started, jobs.started),
       release = coalesce(given.release, jobs.release), optional = coalesce(given.optional, jobs.optional)
     FROM json_to_recordset($1) AS given (seq bigint, ${UPDATE_COLUMNS}) WHERE jobs.seq = given.seq`,
    [JSON.stringify(updates.map((given) => ({ seq: given.seq, ...recordOf(given) })))],
  );
}

export async function deleteJobs(write: Write, seqs: readonly string[]): Promise<void> {
  if (seqs.length > 0) await write('DELETE FROM quadrille.jobs WHERE seq = ANY ($1)', [seqs]);
}

/** A task that has started may have reached the outside world, so it is left to record what it did. */
export async function deleteScheduled(write: Write, keys: readonly ScheduleKey[]): Promise<void> {
  if (keys.length === 0) return;
  await write(
    `DELETE FROM quadrille.jobs WHERE saga_id = ANY ($1) AND NOT (kind = 'task' AND started)
       AND (saga_id, type, schedule_id) IN (SELECT * FROM unnest($1::text[], $2::text[], $3::text[]))`,
    [keys.map((key) => key.sagaId), keys.map((key) => key.type), keys.map((key) => key.scheduleId)],
  );
}

/**
 * SQL, to follow FROM, for the first `limit` jobs of a lane that come after the seq `after`. It is written as a range so
 * that only the index can serve it: once one saga has most of the jobs, the planner would scan the table for the others.
 */
export function headOf(sagaId: string, lane: string, after = '0', limit = 1): string {
  return `(SELECT * FROM quadrille.jobs WHERE (saga_id, lane, seq) > (${sagaId}, ${lane}, ${after}) AND saga_id <= ${sagaId}
    ORDER BY saga_id, lane, seq LIMIT ${limit}) AS jobs WHERE jobs.saga_id = ${sagaId} AND jobs.lane = ${lane}`;
}

/** Makes due the first job of each lane, if it was only waiting for its turn. Needs the sagas' locks. */
export async function promote(sql: Sql, lanes: readonly Lane[]): Promise<boolean> {
  if (lanes.length === 0) return false;
  const promoted = await sql(
    `UPDATE quadrille.jobs SET state = 'waiting', due_at = quadrille.now()
     WHERE state = 'held' AND seq = ANY (ARRAY(
       SELECT (SELECT seq FROM ${headOf('given.saga_id', 'given.lane')})
       FROM unnest($1::text[], $2::text[]) AS given (saga_id, lane)))
     RETURNING seq`,
    [lanes.map(({ sagaId }) => sagaId), lanes.map(({ lane }) => lane)],
  );
  return promoted.length > 0;
}
