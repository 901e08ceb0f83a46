import type { Changes } from '../../../model/changes.js';
import type { LoggedStep } from '../../../model/marks.js';
import { deleteJobs, deleteScheduled, insertJobs, promote, updateJobs } from '../jobs/write.js';
import { append } from '../outbox/append.js';
import type { Sql, Write } from '../sql.js';

/** One statement, unless a job failed or was in a lane. */
export async function saveBatch(sql: Sql, changes: Changes): Promise<{ promoted: boolean }> {
  await updateJobs(sql, changes.jobUpdates ?? []);
  await together(sql, async (write) => {
    await writeInbox(write, changes);
    await writeMarks(write, changes);
    await deleteJobs(write, changes.finishedJobs ?? []);
    await append(write, changes.events ?? []);
    await deleteScheduled(write, changes.unscheduled ?? []);
    await insertJobs(write, changes.newJobs ?? []);
  });
  return { promoted: await promote(sql, changes.freedLanes ?? []) };
}

/**
 * Sends the statements that `collect` makes as one. They all see the database as it was before any of them, so no two
 * may change the same row.
 */
async function together(sql: Sql, collect: (write: Write) => Promise<unknown>): Promise<void> {
  const parts: string[] = [];
  const all: unknown[] = [];
  await collect((text, values) => {
    const renumbered = text.replace(/\$(\d+)/g, (_, n: string) => `$${Number(n) + all.length}`);
    all.push(...values);
    return Promise.resolve(parts.push(`write${parts.length} AS (${renumbered})`));
  });
  if (parts.length > 0) await sql(`WITH ${parts.join(', ')} SELECT`, all);
}

async function writeInbox(write: Write, { received = [] }: Changes): Promise<void> {
  if (received.length === 0) return;
  await write('INSERT INTO quadrille.inbox (id, source) SELECT * FROM unnest($1::text[], $2::text[])', [
    received.map(({ id }) => id),
    received.map(({ source }) => source),
  ]);
}

async function writeMarks(write: Write, { marks = [], logged = [], unlogged = [] }: Changes): Promise<void> {
  const columns = (rows: readonly LoggedStep[]): unknown[] =>
    (['sagaId', 'step', 'tookEffect'] as const).map((field) => rows.map((row) => row[field]));
  const given = 'SELECT * FROM unnest($1::text[], $2::text[], $3::bool[])';
  if (logged.length > 0) {
    await write(
      `INSERT INTO quadrille.step_log (saga_id, step, took_effect) ${given} ON CONFLICT DO NOTHING`,
      columns(logged),
    );
  }
  if (unlogged.length > 0) {
    await write(`DELETE FROM quadrille.step_log WHERE (saga_id, step, took_effect) IN (${given})`, columns(unlogged));
  }
  if (marks.length === 0) return;
  await write(
    `INSERT INTO quadrille.marks (saga_id, saga, done, undone, ended)
     SELECT * FROM json_to_recordset($1) AS mark ("sagaId" text, saga text, done text[], undone text[], ended bool)
     ON CONFLICT (saga_id, saga) DO UPDATE
     SET done = excluded.done, undone = excluded.undone, ended = excluded.ended, changed_at = excluded.changed_at`,
    [JSON.stringify(marks)],
  );
}
