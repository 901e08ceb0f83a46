import type { PendingJob, UnpublishedEvent } from '../../../model/admin-records.js';
import type { StoredMessage } from '../../../model/saga-state.js';
import type { EventReference, Stored, StoredJoin, StoredSagaRows, WithPayload } from '../../../ports/admin-store.js';
import { bySaga, MAX_JOINS, MAX_OTHER_JOBS } from '../../sql/saga-rows.js';
import { newerColumn } from '../newer-column.js';
import type { Sql } from '../sql.js';

/**
 * One statement, and so one snapshot: work on its way from a job to the outbox is seen in one or the other. Each table's
 * rows come as a JSON array. `$1` has the sagas' ids, and `$2` to `$5` the events' keys, positions, ids and sources.
 */
const SAGA_ROWS = `SELECT
  (SELECT json_agg(found) FROM (
     SELECT saga_id AS saga, seq::text AS id, kind, state, type, subscription, attempts, error, topic,
       ${newerColumn('jobs', 'undoes')} AS undoes, state = 'held' AND lane IS NULL AS limited,
       CASE WHEN error IS NOT NULL THEN headers ELSE '{}' END AS headers,
       CASE WHEN topic IS NOT NULL THEN position END AS position, created_at AS "createdAt", due_at AS "dueAt",
       event_id AS "eventId", CASE WHEN error IS NOT NULL THEN encode(value, 'base64') END AS value
     FROM (SELECT *, substring(headers::text FROM '"ce_id":"([^"]*)"') AS event_id,
             row_number() OVER (PARTITION BY saga_id ORDER BY state <> 'dead', state = 'held', seq) AS place
           FROM quadrille.jobs WHERE saga_id = ANY ($1)) AS jobs
     WHERE place <= ${MAX_OTHER_JOBS} OR position = ANY ($3) OR event_id = ANY ($4) ORDER BY seq) AS found) AS jobs,
  (SELECT json_agg(found) FROM (
     SELECT saga_id AS saga, count(*) AS held FROM quadrille.jobs
     WHERE saga_id = ANY ($1) AND state = 'held' AND lane IS NOT NULL GROUP BY saga_id) AS found) AS held,
  (SELECT json_agg(found) FROM (
     SELECT aggregateid AS saga, type, time,
       (SELECT error FROM quadrille.refusals
        WHERE topic = aggregatetype AND key = aggregateid AND event_id = outbox.id) AS refusal
     FROM quadrille.outbox WHERE aggregateid = ANY ($1)
       AND NOT EXISTS (SELECT FROM quadrille.services WHERE relay = 'debezium') ORDER BY seq) AS found) AS unpublished,
  (SELECT json_agg(found) FROM unnest($2::text[], $3::text[], $4::text[], $5::text[]) AS given (saga, place, id, source),
     LATERAL (SELECT saga, place AS position, received_at AS at FROM quadrille.inbox
              WHERE id = given.id AND source = given.source LIMIT 1) AS found) AS received,
  (SELECT json_agg(found) FROM (
     SELECT saga_id AS saga, done, undone FROM quadrille.marks WHERE saga_id = ANY ($1)) AS found) AS marks,
  (SELECT min(received_at) FROM quadrille.inbox) AS "remembersFrom",
  to_regclass($$quadrille.saga_state$$) IS NOT NULL AS "hasState"`;

/** A join that has run keeps no parts. Positions are read from the text, since `->>` refuses a U+0000 in any header. */
const OPEN_JOINS = `
  SELECT found.* FROM unnest($1::text[]) AS given (id), LATERAL (
    SELECT saga_id AS saga, substr(name, length('join ') + 1) AS name, item,
      (array_agg(value) FILTER (WHERE part = ''))[1] AS progress,
      array_agg(substring(value::text FROM '"position":"([^"]*)"')) FILTER (WHERE part <> '') AS positions
    FROM quadrille.saga_state AS state WHERE saga_id = given.id AND state.name LIKE 'join %'
    GROUP BY saga_id, state.name, item HAVING count(*) > 1 ORDER BY state.name, item LIMIT ${MAX_JOINS}) AS found`;

/** A row after it has been through JSON, which turns dates into text. */
type Json<Row> = { [Field in keyof Row]: Date extends Row[Field] ? string | Exclude<Row[Field], Date> : Row[Field] };

/** `json_agg` gives null for no rows. */
type Rows<Row> = (Json<Row> & { saga: string })[] | null;

interface Answer {
  jobs: Rows<
    Omit<Stored<PendingJob> & WithPayload, 'payload' | 'sagaId' | 'undoes'> & {
      value: string | null;
      undoes: string | null;
    }
  >;
  held: Rows<{ held: number }>;
  unpublished: Rows<Stored<UnpublishedEvent>>;
  received: Rows<{ position: string; at: Date }>;
  marks: Rows<{ done: string[]; undone: string[] }>;
  remembersFrom: Date | null;
  hasState: boolean;
}

export async function readSagaRows(
  sql: Sql,
  sagaIds: readonly string[],
  events: readonly EventReference[],
): Promise<Map<string, StoredSagaRows>> {
  const columns = (['key', 'position', 'id', 'source'] as const).map((field) => events.map((event) => event[field]));
  const [answer] = (await sql<Answer>(SAGA_ROWS, [sagaIds, ...columns])) as [Answer];
  const jobs = bySaga(answer.jobs);
  const held = bySaga(answer.held);
  const unpublished = bySaga(answer.unpublished);
  const received = bySaga(answer.received);
  const marks = bySaga(answer.marks);

  const joins = bySaga(answer.hasState ? await sql<StoredJoin & { saga: string }>(OPEN_JOINS, [sagaIds]) : []);
  const rowsOf = (id: string): StoredSagaRows => ({
    jobs: jobs(id).map(({ saga, value, createdAt, dueAt, undoes, limited, ...job }) => ({
      ...job,
      sagaId: saga,
      ...(undoes !== null && { undoes }),
      ...(limited && { limited, state: 'waiting' }),
      payload: value === null ? null : Buffer.from(value, 'base64'),
      createdAt: new Date(createdAt),
      dueAt: dueAt === null ? null : new Date(dueAt),
    })),
    held: held(id)[0]?.held ?? 0,
    unpublished: unpublished(id).map(({ saga, time, ...event }) => ({ ...event, time: new Date(time) })),
    received: new Map(received(id).map(({ position, at }) => [position, new Date(at)])),
    done: marks(id).flatMap(({ done }) => done),
    undone: marks(id).flatMap(({ undone }) => undone),
    joins: joins(id).map(({ saga, ...join }) => join),
    remembersFrom: answer.remembersFrom,
  });
  return new Map(sagaIds.map((id) => [id, rowsOf(id)]));
}

export async function readKeptMessages(sql: Sql, sagaId: string): Promise<StoredMessage[]> {
  if ((await sql('SELECT WHERE to_regclass($$quadrille.saga_state$$) IS NULL')).length > 0) return [];
  const rows = await sql<{ value: StoredMessage | { message: StoredMessage } }>(
    `SELECT value FROM quadrille.saga_state WHERE saga_id = $1 AND (part <> '' OR name LIKE 'effect %') LIMIT 1000`,
    [sagaId],
  );
  return rows.map(({ value }) => ('message' in value ? value.message : value));
}

export async function findTroubledSagas(sql: Sql, age: number): Promise<string[]> {
  const rows = await sql<{ id: string }>(
    `SELECT saga_id AS id FROM quadrille.jobs WHERE state = 'dead' UNION
     (SELECT aggregateid FROM quadrille.outbox WHERE time < quadrille.now() - $1 * interval '1 ms'
        AND NOT EXISTS (SELECT FROM quadrille.services WHERE relay = 'debezium') LIMIT 10000)`,
    [age],
  );
  return rows.map(({ id }) => id);
}
