import type { Changes } from '../../../model/changes.js';
import type { JobUpdate, Lane, NewJob, ScheduleKey, StartedTasks } from '../../../model/jobs.js';
import { patternOf } from '../../sql/error-patterns.js';
import { failureOf } from '../../sql/failure.js';
import {
  chunksOf,
  deleteByKey,
  type Fragment,
  inChunks,
  inGroups,
  numbers,
  sql,
  tuple,
  unionOf,
  type Value,
} from '../fragment.js';
import type { Script, Sql } from '../sql.js';

/**
 * InnoDB locks each row that an UPDATE or a DELETE looks at, and waits even for one that it then passes over. So jobs are
 * found by a plain read, which locks nothing, and changed by their primary key.
 */
export const BY_KEY = sql`quadrille.jobs AS job FORCE INDEX (PRIMARY)`;

/** `state`, `attempts`, `error`, `error_pattern`, `stack`, `failed_at`, `release_id` and `optional`. */
function outcomeOf(update: JobUpdate): Value[] {
  const { state, attempts = 0, handover } = update;
  const failure = failureOf(update);
  if (!failure) return [state, attempts, null, null, null, null, handover?.release, handover?.optional];
  return [state, attempts, failure.error, patternOf(failure.error), failure.stack, sql`quadrille.now()`, null, null];
}

function dueAtOf({ state, after = 0 }: JobUpdate): Value {
  return state === 'waiting' ? sql`quadrille.now() + ${Math.ceil(after)}` : null;
}

function rowOf(job: NewJob, outcome: Value[], dueAt: Value, started: boolean): Fragment {
  const { kind, sagaId, lane, scheduleId, subscription, type, undoes, crashes = 0, message } = job;
  return tuple([
    ...[kind, sagaId, lane, scheduleId, subscription, type, undoes, crashes],
    ...[message.topic, message.position, message.key, message.value, JSON.stringify(message.headers)],
    ...[outcome, dueAt, started, sql`quadrille.now()`],
  ]);
}

function insert(rows: readonly Fragment[]): Fragment {
  return sql`INSERT INTO quadrille.jobs (kind, saga_id, lane, schedule_id, subscription, type, undoes, crashes,
    topic, position, message_key, message_value, headers,
    state, attempts, error, error_pattern, stack, failed_at, release_id, optional, due_at, started, created_at) VALUES ${rows}`;
}

/** In the order given. */
export function insertJobs(jobs: readonly NewJob[]): Fragment[] {
  const rows = jobs.map((job) => rowOf(job, outcomeOf(job), job.at?.getTime() ?? dueAtOf(job), false));
  return inChunks(rows, insert);
}

/** Gives each task's `seq`. One INSERT numbers its rows in a run, from LAST_INSERT_ID() on. */
export async function startTasks(db: Script, tasks?: StartedTasks): Promise<string[]> {
  if (!tasks?.jobs.length) return [];
  const running = ['running', 0, null, null, null, null, null, null];
  const rows = tasks.jobs.map((job) => rowOf(job, running, sql`quadrille.now() + ${tasks.lease}`, true));
  const statements = chunksOf(rows, ({ text }) => text.length).flatMap((chunk) => [
    insert(chunk),
    sql`SELECT seq AS 'seq:text' FROM quadrille.jobs WHERE seq >= LAST_INSERT_ID() ORDER BY seq LIMIT ${chunk.length}`,
  ]);
  return (await db.run(statements)).flatMap(({ rows }) => (rows as { seq: string }[]).map(({ seq }) => seq));
}

export function updateJobs(updates: NonNullable<Changes['jobUpdates']>): Fragment[] {
  return inChunks(
    updates.map((update) => sql`SELECT ${[BigInt(update.seq), outcomeOf(update), dueAtOf(update), update.started]}`),
    (rows) => sql`
      UPDATE (${unionOf(rows)})
        AS given (seq, state, attempts, error, error_pattern, stack, failed_at, release_id, optional, due_at, started)
      STRAIGHT_JOIN ${BY_KEY} ON job.seq = given.seq
      SET job.state = given.state, job.attempts = given.attempts, job.crashes = 0, job.due_at = given.due_at,
        job.error = COALESCE(given.error, job.error), job.error_pattern = COALESCE(given.error_pattern, job.error_pattern),
        job.stack = COALESCE(given.stack, job.stack), job.failed_at = COALESCE(given.failed_at, job.failed_at),
        job.release_id = COALESCE(given.release_id, job.release_id), job.optional = COALESCE(given.optional, job.optional),
        job.started = COALESCE(given.started, job.started)`,
  );
}

export function deleteJobs(seqs: readonly string[], condition: Value = true): Fragment[] {
  return inGroups(seqs).map((some) =>
    deleteByKey(sql`quadrille.jobs`, sql`seq IN (${numbers(some)}) AND ${condition}`),
  );
}

/** A task that has started may have reached the outside world, so it is left to record what it did. */
export async function unschedule(db: Script, keys: readonly ScheduleKey[]): Promise<void> {
  if (keys.length === 0) return;
  const scheduled = await seqsOf(
    db,
    sql`SELECT seq FROM quadrille.jobs FORCE INDEX (by_lane) WHERE saga_id IN (${keys.map(({ sagaId }) => sagaId)})
      AND (saga_id, type, schedule_id) IN (${keys.map(({ sagaId, type, scheduleId }) => tuple([sagaId, type, scheduleId]))})`,
  );
  db.add(deleteJobs(scheduled, sql`NOT (kind = 'task' AND started)`));
}

/** Makes due the first job of each lane, if it was only waiting for its turn. Needs the sagas' locks. */
export async function promote(db: Script, lanes: readonly Lane[]): Promise<boolean> {
  if (lanes.length === 0) return false;
  const heads = lanes.map(
    ({ sagaId, lane }) => sql`SELECT seq, state FROM quadrille.jobs FORCE INDEX (by_lane)
      WHERE saga_id = ${sagaId} AND lane = ${lane} ORDER BY seq LIMIT 1`,
  );
  const held = await seqsOf(db, sql`SELECT seq FROM (${unionOf(heads)}) AS heads WHERE state = 'held'`);
  db.add(makeDue(held));
  return held.length > 0;
}

export function makeDue(seqs: readonly string[]): Fragment[] {
  if (seqs.length === 0) return [];
  return [sql`UPDATE ${BY_KEY} SET state = 'waiting', due_at = quadrille.now() WHERE seq IN (${numbers(seqs)})`];
}

/** For a statement that gives the column `seq`. */
export async function seqsOf(db: Sql, statement: Fragment): Promise<string[]> {
  return (await db.rows<{ seq: number }>(statement)).map(({ seq }) => String(seq));
}
