import { findTroubledSagas, readTimelines, type Timeline } from 'quadrille/history';
import type { Context } from '../context.js';
import { exclusively } from './database.js';
import { historiesOf } from './events.js';

const BATCH = 500;
const BATCHES_A_ROUND = 10;
/** How soon a saga that is stuck, or about to be, is looked at again. */
const PAUSE = 3000;

export async function timelinesOf(context: Context, ids: readonly string[], payloads: boolean): Promise<Timeline[]> {
  const { db, system, config, choreography, options } = context;
  const histories = await historiesOf(db, ids, payloads);
  return readTimelines(system, histories, { choreography, hidden: config.hidden, stuckAfter: options.stuckAfter });
}

/**
 * Finds which sagas are stuck. Each is looked at once it has been quiet for a while, when one of its timers is overdue,
 * and when it gets a dead letter: so the work follows the traffic, and not the size of the archive.
 */
export async function reviewSagas(context: Context): Promise<void> {
  const { db, system, options } = context;
  const troubled = await findTroubledSagas(system, options.stuckAfter);
  if (troubled.length > 0) {
    await exclusively(db, (client) =>
      client.query(`UPDATE console.sagas SET review_at = now() WHERE id = ANY ($1) AND state <> 'stuck'`, [troubled]),
    );
  }
  for (let round = 0, full = true; full && round < BATCHES_A_ROUND; round++) {
    const { rows } = await db.query<{ id: string; events: number }>(
      `SELECT id, events FROM console.sagas WHERE review_at <= now() ORDER BY review_at LIMIT ${BATCH}`,
    );
    if (rows.length > 0) await review(context, rows);
    full = rows.length === BATCH;
  }
}

async function review(context: Context, sagas: readonly { id: string; events: number }[]): Promise<void> {
  const timelines = await timelinesOf(
    context,
    sagas.map(({ id }) => id),
    false,
  );
  const verdicts = timelines.map(({ state, summary, reviewAt, errors }, at) => ({
    ...sagas[at],
    because: state === 'stuck' ? summary : null,
    // With a database away, "not stuck" may only mean that its dead letters cannot be seen.
    unsure: errors.length > 0,
    settled: state === 'settled',
    review: reviewAt,
  }));
  // A saga that has had an event meanwhile keeps the review which that event asked for.
  await exclusively(context.db, (client) =>
    client.query(
      `UPDATE console.sagas SET stuck_because = coalesce(because, CASE WHEN unsure THEN stuck_because END),
         progress = CASE WHEN settled THEN 'settled' ELSE progress END,
         review_at = CASE WHEN review IS NOT NULL THEN greatest(review, now() + $2 * interval '1 ms') END
       FROM json_to_recordset($1) AS verdict (id text, events int, because text, unsure bool, settled bool,
         review timestamptz)
       WHERE sagas.id = verdict.id AND sagas.events = verdict.events`,
      [JSON.stringify(verdicts), Math.min(PAUSE, context.options.stuckAfter)],
    ),
  );
}
