import type { Pool } from 'pg';
import { type HiddenFields, mask, type RecordedEvent } from 'quadrille/history';
import { type Cursor, type Page, pageOf } from './page.js';

/** A timeline shows this many of a key's events at most: the latest. */
export const MAX_HISTORY = 500;

const COLUMNS = `id, source, type, topic, key, position, time, causation_id AS "causationId", traceparent, payload,
  context, readable, masked`;

export interface EventFilter {
  readonly types?: readonly string[];
  readonly from?: Date;
  readonly until?: Date;
}

const MATCHING = `time >= coalesce($1::timestamptz, '-infinity') AND time < coalesce($2::timestamptz, 'infinity')`;

/** A page in order of time. Each type is paged by its own index, so that a rare one costs no more than a common one. */
export async function listEvents(
  db: Pool,
  { types, from, until }: EventFilter,
  order: 'ASC' | 'DESC',
  limit: number,
  after?: Cursor,
): Promise<Page<RecordedEvent>> {
  const tail = `ORDER BY time ${order}, seq ${order} LIMIT ${limit + 1}`;
  const matching = `${MATCHING} AND ($3::timestamptz IS NULL OR (time, seq) ${order === 'ASC' ? '>' : '<'} ($3, $4::bigint))`;
  // A parameter for each type, so that the planner sees how common each is.
  const parts = (types?.map((_, at) => `type = $${at + 5}`) ?? ['true']).map(
    (ofType) => `(SELECT * FROM console.events WHERE ${ofType} AND ${matching} ${tail})`,
  );
  const { rows } = await db.query<RecordedEvent & { seq: string }>(
    `SELECT ${COLUMNS}, seq FROM (${parts.join(' UNION ALL ')}) AS found ${tail}`,
    [from, until, after?.time, after?.id, ...(types ?? [])],
  );
  return pageOf(rows, limit, ({ time, seq }) => ({ time, id: seq }));
}

export interface TypeCount {
  readonly type: string;
  readonly events: number;
  readonly first: Date;
  readonly last: Date;
}

/** The readable events, in all and by type. Stops counting at `limit`. */
export async function countEvents(
  db: Pool,
  { types, from, until }: EventFilter,
  limit: number,
): Promise<{ events: number; types: TypeCount[] }> {
  const { rows } = await db.query<TypeCount>(
    `SELECT type, count(*)::int AS events, min(time) AS first, max(time) AS last FROM (
       SELECT type, time FROM console.events WHERE ${MATCHING} AND type = ANY ($3) AND readable LIMIT $4) AS found
     GROUP BY type ORDER BY type`,
    [from, until, types, limit],
  );
  return { events: rows.reduce((sum, { events }) => sum + events, 0), types: rows };
}

/** Each key's events, oldest first. Without `payloads`, those are left empty. */
export async function historiesOf(
  db: Pool,
  keys: readonly string[],
  payloads: boolean,
): Promise<Map<string, RecordedEvent[]>> {
  const { rows } = await db.query<RecordedEvent>(
    `SELECT ${payloads ? COLUMNS : COLUMNS.replace('payload', `'' AS payload`)} FROM unnest($1::text[]) AS given (wanted),
     LATERAL (SELECT * FROM console.events WHERE key = wanted ORDER BY time DESC, seq DESC LIMIT ${MAX_HISTORY}) AS found
     ORDER BY time, seq`,
    [keys],
  );
  const found = Map.groupBy(rows, ({ key }) => key);
  return new Map(keys.map((key) => [key, found.get(key) ?? []]));
}

/** A field that was marked after its event had been archived is not shown either. */
export function forShow(event: RecordedEvent, hidden?: HiddenFields): RecordedEvent {
  const { text, changed } = mask(event.payload, event.type, hidden);
  const context = event.context ? mask(event.context, event.type, hidden) : undefined;
  const masked = event.masked || changed || context?.changed === true;
  return { ...event, payload: text, context: context?.text ?? null, masked };
}

/** How many events of each type fell in each of the last `steps` spans of `seconds`, oldest first. */
export async function countsOf(db: Pool, seconds: number, steps: number): Promise<Record<string, number[]>> {
  const { rows } = await db.query<{ type: string; age: number; events: number }>(
    `SELECT type, floor(extract(epoch FROM now() - time) / $1)::int AS age, sum(events)::int AS events
     FROM console.counts WHERE time > now() - $1 * $2::int * interval '1 s' AND time <= now() GROUP BY 1, 2`,
    [seconds, steps],
  );
  const counts = new Map<string, number[]>();
  for (const { type, age, events } of rows) {
    if (!counts.has(type)) counts.set(type, new Array<number>(steps).fill(0));
    counts.get(type)![steps - 1 - age] = events;
  }
  return Object.fromEntries(counts);
}
