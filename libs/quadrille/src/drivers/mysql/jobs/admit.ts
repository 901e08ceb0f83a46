import { type FreeSlots, type Job, RATE_TOLERANCE, SUSPECT_AFTER, type TaskLimit } from '../../../model/jobs.js';
import type { Admitted } from '../../../ports/store.js';
import type { Database } from '../database.js';
import { numbers, sql } from '../fragment.js';
import { type Locked, lockFirst, start } from './claim.js';
import { BY_KEY, seqsOf } from './write.js';

export async function admit(
  database: Database,
  { type, undoes, concurrency = Infinity, interval }: TaskLimit,
  arriving: readonly Job[],
  slots: FreeSlots,
  lease: number,
): Promise<Admitted> {
  const queued = sql`state = 'held' AND lane IS NULL AND type = ${type} AND undoes <=> ${undoes}`;
  // An idle queue is polled, and that should write nothing.
  const isIdle = async (): Promise<boolean> =>
    (await database.rows(sql`SELECT 1 FROM quadrille.jobs FORCE INDEX (by_state) WHERE ${queued} LIMIT 1`)).length ===
    0;
  if (arriving.length === 0 && (await isIdle())) return { jobs: [], wait: null };

  return database.transaction(async (db) => {
    const own = sql`type = ${type} AND undoes = ${undoes ?? ''}`;
    // The row's lock puts the replicas in turn, and each later statement sees what the last one did.
    const { earlier, next, now } = await db.row<{ earlier: string[]; next: number; now: number }>(
      sql`INSERT INTO quadrille.limits VALUES (${type}, ${undoes ?? ''}, '[]', 0) ON DUPLICATE KEY UPDATE next_at = next_at`,
      sql`SELECT admitted AS 'earlier:json', next_at AS next, quadrille.now() AS now FROM quadrille.limits WHERE ${own}`,
    );
    const repeated = [...arriving.filter((job) => job.repeated).map(({ seq }) => seq), ...earlier];
    db.add([
      sql`UPDATE ${BY_KEY} SET state = 'held', due_at = NULL, started = (seq IN (${numbers(repeated)})) IS TRUE
        WHERE seq IN (${numbers(arriving.map(({ seq }) => seq))}) AND state = 'running'`,
    ]);
    // A job whose lease has lapsed counts until it is claimed again, since its process may only be cut off.
    const running = await seqsOf(
      db,
      sql`SELECT seq FROM ${BY_KEY} WHERE seq IN (${numbers(earlier)}) AND state = 'running'`,
    );

    const from = Math.max(next, now - RATE_TOLERANCE);
    const byRate = interval === undefined ? Infinity : Math.floor((now - from) / interval) + 1;
    const room = Math.min(slots.task, concurrency - running.length, byRate);
    const first = { index: sql`by_state`, condition: queued, order: sql`state, lane, type, undoes, seq` };
    const oldest = room > 0 ? await db.rows<Locked>(lockFirst(room, first)) : [];
    let suspects = 0;
    const chosen = oldest.filter(({ crashes }) => crashes < SUSPECT_AFTER || ++suspects <= slots.suspect);

    const nextAt = from + chosen.length * (interval ?? 0);
    const admitted = JSON.stringify([...running, ...chosen.map(({ seq }) => seq)]);
    db.add([sql`UPDATE quadrille.limits SET admitted = ${admitted}, next_at = ${nextAt} WHERE ${own}`]);
    return { jobs: start(db, chosen, lease), wait: nextAt > now ? nextAt - now : null };
  });
}
