import type { Pool, PoolClient } from 'pg';
import { progressOf, type RecordedEvent } from 'quadrille/history';
import type { Choreography } from 'quadrille/manifests';
import { exclusively } from './database.js';
import { eraseEvents } from './repairs.js';

/** Archives events, once each however often they come, and brings their sagas' rows up to date. */
export function store(
  db: Pool,
  choreography: Choreography,
  events: readonly RecordedEvent[],
  stuckAfter: number,
): Promise<void> {
  return exclusively(db, async (client) => {
    await client.query(
      `WITH added AS (
         INSERT INTO console.events (time, readable, masked, id, source, type, topic, key, position, causation_id,
           traceparent, payload, context)
         SELECT * FROM json_to_recordset($1) AS given (time timestamptz, readable bool, masked bool, id text, source text,
           type text, topic text, key text, position text, "causationId" text, traceparent text, payload text,
           context text)
         ON CONFLICT DO NOTHING RETURNING time, type)
       INSERT INTO console.counts
       SELECT date_bin('10 s', time, 'epoch'), type, count(*) FROM added
       WHERE type IS NOT NULL AND time > now() - interval '1 day' GROUP BY 1, 2
       ON CONFLICT (time, type) DO UPDATE SET events = counts.events + excluded.events`,
      [JSON.stringify(events)],
    );
    await eraseEvents(client, [...new Set(events.map(({ key }) => key))]);
    await summarise(client, choreography, events, stuckAfter);
  });
}

/** Works from all of a saga's events, since topics are read in no order. */
async function summarise(
  client: PoolClient,
  choreography: Choreography,
  events: readonly RecordedEvent[],
  stuckAfter: number,
): Promise<void> {
  const bounds = new Set(choreography.sagas.flatMap(({ startsWith, endsWith }) => [startsWith, ...endsWith]));
  const { rows } = await client.query<{ id: string; types: (string | null)[]; first: Date; last: Date }>(
    `SELECT id, types, first, last
     FROM (SELECT unnest($1::text[]) COLLATE "C" UNION SELECT id FROM console.sagas WHERE id = ANY ($2)) AS keys (id),
     LATERAL (SELECT array_agg(type ORDER BY time, seq) AS types, min(time) AS first, max(time) AS last
              FROM console.events WHERE key = keys.id) AS history
     WHERE types IS NOT NULL`,
    [events.filter(({ type }) => bounds.has(type ?? '')).map(({ key }) => key), events.map(({ key }) => key)],
  );
  const sagas = rows.flatMap(({ types, ...row }) => {
    const progress = progressOf(choreography, types);
    if (!progress) return [];
    return { ...row, saga: progress.saga.name, progress: progress.state, type: types.at(-1), events: types.length };
  });
  if (sagas.length === 0) return;
  await client.query(
    `INSERT INTO console.sagas (id, saga, progress, started_at, last_at, last_type, events, review_at)
     SELECT *, least(last, now()) + $2 * interval '1 ms' FROM json_to_recordset($1)
       AS given (id text, saga text, progress text, first timestamptz, last timestamptz, type text, events int)
     ON CONFLICT (id) DO UPDATE SET saga = excluded.saga, progress = excluded.progress, started_at = excluded.started_at,
       last_at = excluded.last_at, last_type = excluded.last_type, events = excluded.events,
       review_at = CASE WHEN sagas.state = 'stuck' THEN now() ELSE excluded.review_at END`,
    [JSON.stringify(sagas), stuckAfter],
  );
}
