import type { Pool } from 'pg';
import type { Message } from '../../../model/messages.js';
import { storedMessage } from '../../../model/saga-state.js';
import type { NewRepair } from '../../../ports/repair-store.js';
import { type ChangedJob, dropped } from '../../sql/repairs.js';
import { changeJobs, RETURNING_JOBS } from './change-jobs.js';
import { hasRecord, record } from './record.js';

const RETRY = `UPDATE quadrille.jobs SET attempts = 0, crashes = 0,
  state = CASE WHEN lane IS NULL THEN 'waiting' ELSE 'held' END,
  due_at = CASE WHEN lane IS NULL THEN quadrille.now() END`;

/**
 * `IS TRUE` keeps the planner off the index of dead letters. Going by statistics from before they came, it would take
 * that index for tiny, and read all of it for each batch.
 */
const STILL_DEAD = `WHERE seq = ANY ($1) AND (state = 'dead') IS TRUE`;

export function retryDeadLetters(pool: Pool, ids: readonly string[], repair: NewRepair): Promise<string[]> {
  return changeJobs(pool, ids, async (sql, locked) => {
    const jobs = await sql<ChangedJob>(`${RETRY} ${STILL_DEAD} ${RETURNING_JOBS}`, [locked]);
    if (await hasRecord(sql)) await record(sql, repair, jobs);
    return jobs;
  });
}

export function discardDeadLetters(pool: Pool, ids: readonly string[], repair: NewRepair): Promise<string[]> {
  return changeJobs(pool, ids, async (sql, locked) => {
    const jobs = await sql<ChangedJob>(`DELETE FROM quadrille.jobs ${STILL_DEAD} ${RETURNING_JOBS}`, [locked]);
    if (await hasRecord(sql)) await record(sql, repair, jobs.map(dropped));
    return jobs;
  });
}

export async function correctDeadLetter(pool: Pool, id: string, message: Message, repair: NewRepair): Promise<boolean> {
  const corrected = await changeJobs(pool, [id], async (sql, locked) => {
    const [original] = await sql<Message>(
      `SELECT topic, position, key, value, headers FROM quadrille.jobs ${STILL_DEAD}`,
      [locked],
    );
    if (!original) return [];
    const jobs = await sql<ChangedJob>(`${RETRY}, value = $2, headers = $3 ${STILL_DEAD} ${RETURNING_JOBS}`, [
      locked,
      message.value,
      JSON.stringify(message.headers),
    ]);
    const messages = [original, message].map(storedMessage);
    await record(
      sql,
      repair,
      jobs.map((job) => ({ ...job, messages })),
    );
    return jobs;
  });
  return corrected.length > 0;
}
