import type { JobKind } from '../../model/jobs.js';
import { type Database, inReachableDatabases, type System } from '../admin/system.js';
import { type HiddenFields, mask } from './hidden.js';
import type { RecordedEvent } from './record.js';

/** A row of `quadrille.jobs`. */
export interface PendingJob {
  /** As a dead letter's: `order:12`. */
  readonly id: string;
  readonly service: string;
  readonly kind: JobKind;
  readonly state: 'waiting' | 'running' | 'held' | 'dead';
  readonly type: string | null;
  readonly subscription: string | null;
  /** Where its event is in Kafka. Null for a scheduled one. */
  readonly position: string | null;
  readonly eventId: string | null;
  readonly attempts: number;
  readonly error: string | null;
  readonly createdAt: Date;
  readonly dueAt: Date | null;
}

export interface UnpublishedEvent {
  readonly service: string;
  readonly type: string;
  readonly time: Date;
  /** Why Kafka will not take it. */
  readonly refusal: string | null;
}

/** What one service's database knows of one saga. */
export interface Whereabouts {
  readonly jobs: readonly PendingJob[];
  /** How many jobs are held, if `jobs` may lack some of them. */
  readonly held?: number;
  readonly unpublished: readonly UnpublishedEvent[];
  /** When it took in each event, by the event's position. */
  readonly received: ReadonlyMap<string, Date>;
  /** The types whose steps took effect, and those whose steps are undone or barred. */
  readonly done: readonly string[];
  readonly undone: readonly string[];
  /** Its oldest memory of any event. What came well before that has been pruned. */
  readonly remembersFrom: Date | null;
}

export interface Survey {
  /** By service, then by saga. A service whose database could not be read is left out. */
  readonly services: ReadonlyMap<string, ReadonlyMap<string, Whereabouts>>;
  readonly errors: readonly string[];
}

type Histories = ReadonlyMap<string, readonly RecordedEvent[]>;

/** Asks each database about any number of sagas, given by their ids with their events. */
export async function surveyOf(system: System, sagas: Histories, hidden?: HiddenFields): Promise<Survey> {
  const { found, errors } = await inReachableDatabases(
    system,
    async (database) => [database.service, await ask(database, sagas, hidden)] as const,
  );
  return { services: new Map(found), errors: errors.sort() };
}

type Stored<Row> = { [Field in keyof Row]: Date extends Row[Field] ? string | Exclude<Row[Field], Date> : Row[Field] };
type Rows<Row> = (Stored<Row> & { saga: string })[] | null;

interface Answer {
  jobs: Rows<PendingJob & { value: string | null }>;
  held: Rows<{ held: number }>;
  unpublished: Rows<UnpublishedEvent>;
  received: Rows<{ position: string; at: Date }>;
  marks: Rows<{ done: string[]; undone: string[] }>;
  remembersFrom: Date | null;
}

/** Of a saga's other jobs, such as those whose events Kafka no longer has, so many are read: dead letters first. */
const MAX_OTHER_JOBS = 200;

// One statement, so that work on its way from a job to the outbox is seen in one or the other. Every job of a given
// event is read, or the event would pass for handled.
const QUESTION = `SELECT
  (SELECT json_agg(found) FROM (
     SELECT saga_id AS saga, $1 || ':' || seq AS id, $1 AS service, kind, state, type, subscription, attempts, error,
       CASE WHEN topic IS NOT NULL THEN position END AS position, created_at AS "createdAt", due_at AS "dueAt",
       event_id AS "eventId", CASE WHEN error IS NOT NULL THEN encode(value, 'base64') END AS value
     FROM (SELECT *, substring(headers::text FROM '"ce_id":"([^"]*)"') AS event_id,
             row_number() OVER (PARTITION BY saga_id ORDER BY state <> 'dead', state = 'held', seq) AS place
           FROM quadrille.jobs WHERE saga_id = ANY ($2)) AS jobs
     WHERE place <= ${MAX_OTHER_JOBS} OR position = ANY ($4) OR event_id = ANY ($5) ORDER BY seq) AS found) AS jobs,
  (SELECT json_agg(found) FROM (
     SELECT saga_id AS saga, count(*) AS held FROM quadrille.jobs
     WHERE saga_id = ANY ($2) AND state = 'held' GROUP BY saga_id) AS found) AS held,
  (SELECT json_agg(found) FROM (
     SELECT aggregateid AS saga, $1 AS service, type, time,
       (SELECT error FROM quadrille.refusals
        WHERE topic = aggregatetype AND key = aggregateid AND event_id = outbox.id) AS refusal
     FROM quadrille.outbox WHERE aggregateid = ANY ($2)
       AND NOT EXISTS (SELECT FROM quadrille.services WHERE relay = 'debezium') ORDER BY seq) AS found) AS unpublished,
  (SELECT json_agg(found) FROM unnest($3::text[], $4::text[], $5::text[], $6::text[]) AS given (saga, place, id, source),
     LATERAL (SELECT saga, place AS position, received_at AS at FROM quadrille.inbox
              WHERE id = given.id AND source = given.source LIMIT 1) AS found) AS received,
  (SELECT json_agg(found) FROM (
     SELECT saga_id AS saga, done, undone FROM quadrille.marks WHERE saga_id = ANY ($2)) AS found) AS marks,
  (SELECT min(received_at) FROM quadrille.inbox) AS "remembersFrom"`;

async function ask(
  { service, sql }: Database,
  sagas: Histories,
  hidden?: HiddenFields,
): Promise<Map<string, Whereabouts>> {
  const events = [...sagas.values()].flat();
  const columns = (['key', 'position', 'id', 'source'] as const).map((field) => events.map((event) => event[field]));
  const [answer] = (await sql<Answer>(QUESTION, [service, [...sagas.keys()], ...columns])) as [Answer];
  const jobs = bySaga(answer.jobs);
  const held = bySaga(answer.held);
  const unpublished = bySaga(answer.unpublished);
  const received = bySaga(answer.received);
  const marks = bySaga(answer.marks);

  const whereaboutsOf = (id: string): Whereabouts => ({
    jobs: jobs(id).map(({ saga, value, error, createdAt, dueAt, ...job }) => ({
      ...job,
      error: error && mask(Buffer.from(value ?? '', 'base64').toString(), job.type, hidden).scrub(error),
      createdAt: new Date(createdAt),
      dueAt: dueAt === null ? null : new Date(dueAt),
    })),
    held: held(id)[0]?.held ?? 0,
    unpublished: unpublished(id).map(({ saga, time, ...event }) => ({ ...event, time: new Date(time) })),
    received: new Map(received(id).map(({ position, at }) => [position, new Date(at)])),
    done: marks(id).flatMap(({ done }) => done),
    undone: marks(id).flatMap(({ undone }) => undone),
    remembersFrom: answer.remembersFrom,
  });
  return new Map([...sagas.keys()].map((id) => [id, whereaboutsOf(id)]));
}

function bySaga<Row extends { saga: string }>(rows: Row[] | null): (id: string) => Row[] {
  const groups = Map.groupBy(rows ?? [], ({ saga }) => saga);
  return (id) => groups.get(id) ?? [];
}

/** The keys that have a dead letter, or an event that has been in an outbox for `age` ms. Skips what cannot be read. */
export async function findTroubledSagas(system: System, age: number): Promise<string[]> {
  const { found } = await inReachableDatabases(system, ({ sql }) =>
    sql<{ id: string }>(
      `SELECT saga_id AS id FROM quadrille.jobs WHERE state = 'dead' UNION
       (SELECT aggregateid FROM quadrille.outbox WHERE time < quadrille.now() - $1 * interval '1 ms'
          AND NOT EXISTS (SELECT FROM quadrille.services WHERE relay = 'debezium') LIMIT 10000)`,
      [age],
    ),
  );
  return found.flat().map(({ id }) => id);
}
