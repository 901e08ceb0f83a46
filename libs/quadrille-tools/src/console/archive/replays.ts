import type { Pool } from 'pg';
import { Problem } from '../problem.js';

interface Earlier {
  readonly subject: string;
  readonly failed: boolean;
  readonly outcome: string | null;
}

/** Runs a replay, unless any replica of the console has begun one with this id. Then it tells how that went. */
export async function onlyOnce(db: Pool, id: string, subject: string, replay: () => Promise<string>): Promise<string> {
  const insert = 'INSERT INTO console.replays (id, subject) VALUES ($1, $2) ON CONFLICT DO NOTHING';
  if ((await db.query(insert, [id, subject])).rowCount === 0) return outcomeOf(db, id, subject);
  const finish = (failed: boolean, outcome: string): Promise<unknown> =>
    db.query('UPDATE console.replays SET failed = $2, outcome = $3 WHERE id = $1', [id, failed, outcome]);
  const outcome = await replay().catch(async (error: Error) => {
    await finish(true, error.message);
    throw error;
  });
  await finish(false, outcome);
  return outcome;
}

async function outcomeOf(db: Pool, id: string, subject: string): Promise<string> {
  const { rows } = await db.query<Earlier>('SELECT subject, failed, outcome FROM console.replays WHERE id = $1', [id]);
  const earlier = rows[0]!;
  if (earlier.subject !== subject) throw new Problem(422, `That id is another replay's: ${earlier.subject}.`);
  if (earlier.outcome === null)
    throw new Problem(409, 'This replay has already begun, and is not known to have ended.');
  if (earlier.failed) throw new Problem(409, `This replay has already failed, so begin a new one. ${earlier.outcome}`);
  return earlier.outcome;
}
