import type { PendingJob, UnpublishedEvent } from '../../../model/admin-records.js';
import { type JoinProgress, STATE, type StoredMessage } from '../../../model/saga-state.js';
import type { EventReference, Stored, StoredJoin, StoredSagaRows, WithPayload } from '../../../ports/admin-store.js';
import type { Kept } from '../../sql/repairs.js';
import { bySaga, MAX_JOINS, MAX_OTHER_JOBS } from '../../sql/saga-rows.js';
import { type Fragment, inGroups, sql, tuple } from '../fragment.js';
import { unpublishedOf } from '../outbox/packs.js';
import type { Sql } from '../sql.js';

const MAX_UNPUBLISHED = 10_000;

type JobRow = Omit<Stored<PendingJob>, 'undoes'> & WithPayload & { undoes: string | null };
type Of<Row> = Row & { saga: string };

/** The text of a field of some JSON, without parsing the rest. */
function fieldOf(json: Fragment, name: string): Fragment {
  const start = `"${name}":"`;
  return sql`IF(LOCATE(${start}, ${json}), SUBSTRING_INDEX(SUBSTRING_INDEX(${json}, ${start}, -1), '"', 1), NULL)`;
}

/** Call it in a snapshot: work on its way from a job to the outbox is then seen in one or the other. */
export async function readSagaRows(
  db: Sql,
  sagaIds: readonly string[],
  events: readonly EventReference[],
): Promise<Map<string, StoredSagaRows>> {
  const own = sql`saga_id IN (${sagaIds})`;
  const eventId = fieldOf(sql`headers`, 'ce_id');
  const jobs = bySaga(
    await db.rows<Of<JobRow>>(
      sql`SELECT saga_id AS saga, job.seq AS 'id:text', kind, state, type, subscription, attempts, error, topic, undoes,
          state = 'held' AND lane IS NULL AS 'limited:bool', IF(error IS NULL, '{}', headers) AS 'headers:json',
          IF(topic IS NULL, NULL, position) AS position, created_at AS 'createdAt:date', due_at AS 'dueAt:date',
          ${eventId} AS eventId, IF(error IS NULL, NULL, message_value) AS 'payload:bytes'
        FROM (SELECT seq, ROW_NUMBER() OVER (PARTITION BY saga_id ORDER BY state <> 'dead', state = 'held', seq) AS place
              FROM quadrille.jobs WHERE ${own}) AS ranked
        STRAIGHT_JOIN quadrille.jobs AS job ON job.seq = ranked.seq
        WHERE place <= ${MAX_OTHER_JOBS} OR position IN (${events.map(({ position }) => position)})
          OR ${eventId} IN (${events.map(({ id }) => id)}) ORDER BY job.seq`,
    ),
  );
  const held = bySaga(
    await db.rows<Of<{ held: number }>>(
      sql`SELECT saga_id AS saga, COUNT(*) AS held FROM quadrille.jobs
        WHERE ${own} AND state = 'held' AND lane IS NOT NULL GROUP BY saga_id`,
    ),
  );
  const unpublished = bySaga(await readUnpublished(db, sagaIds));
  const marks = bySaga(
    await db.rows<Of<{ done: string[]; undone: string[] }>>(
      sql`SELECT saga_id AS saga, done AS 'done:json', undone AS 'undone:json' FROM quadrille.marks WHERE ${own}`,
    ),
  );
  const received = bySaga(await readReceived(db, events));
  const joins = bySaga(await readJoins(db, own));
  const { remembersFrom } = await db.row<Pick<StoredSagaRows, 'remembersFrom'>>(
    sql`SELECT MIN(received_at) AS 'remembersFrom:date' FROM quadrille.inbox`,
  );

  const rowsOf = (id: string): StoredSagaRows => ({
    jobs: jobs(id).map(({ saga, undoes, limited, ...job }) => ({
      ...job,
      sagaId: saga,
      ...(undoes !== null && { undoes }),
      ...(limited && { limited, state: 'waiting' }),
    })),
    held: held(id)[0]?.held ?? 0,
    unpublished: unpublished(id).map(({ saga, ...event }) => event),
    received: new Map(received(id).map(({ position, at }) => [position, at])),
    done: marks(id).flatMap(({ done }) => done),
    undone: marks(id).flatMap(({ undone }) => undone),
    joins: joins(id)
      .slice(0, MAX_JOINS)
      .map(({ saga, ...join }) => join),
    remembersFrom,
  });
  return new Map(sagaIds.map((id) => [id, rowsOf(id)]));
}

async function readUnpublished(db: Sql, sagaIds: readonly string[]): Promise<Of<Stored<UnpublishedEvent>>[]> {
  const refusals = await db.rows<{ id: string; error: string }>(
    sql`SELECT event_id AS id, error FROM quadrille.refusals WHERE saga_id IN (${sagaIds})`,
  );
  const errors = new Map(refusals.map(({ id, error }) => [id, error]));
  const events = await unpublishedOf(db, sagaIds);
  return events.map(({ id, key, type, time }) => ({
    saga: key,
    type,
    time: new Date(time),
    refusal: errors.get(id) ?? null,
  }));
}

async function readReceived(db: Sql, events: readonly EventReference[]): Promise<Of<{ position: string; at: Date }>[]> {
  const times = new Map<string, Date>();
  for (const some of inGroups(events)) {
    const rows = await db.rows<{ id: string; source: string; at: Date }>(
      sql`SELECT id, source, received_at AS 'at:date' FROM quadrille.inbox
        WHERE (id, source) IN (${some.map(({ id, source }) => tuple([id, source]))})`,
    );
    for (const { id, source, at } of rows) times.set(`${id}\0${source}`, at);
  }
  return events.flatMap(({ id, source, key, position }) => {
    const at = times.get(`${id}\0${source}`);
    return at ? { saga: key, position, at } : [];
  });
}

/** A join that has run keeps no parts. */
async function readJoins(db: Sql, own: Fragment): Promise<Of<StoredJoin>[]> {
  const prefix = STATE.join('');
  const rows = await db.rows<Of<Record<'name' | 'item' | 'position', string> & { progress: JoinProgress | null }>>(
    sql`SELECT saga_id AS saga, name, item, IF(part = '', value, NULL) AS 'progress:json',
        ${fieldOf(sql`value`, 'position')} AS position
      FROM quadrille.saga_state WHERE ${own} AND name LIKE ${`${prefix}%`} ORDER BY saga_id, name, item, part`,
  );
  return [...Map.groupBy(rows, ({ saga, name, item }) => [saga, name, item].join('\0')).values()]
    .filter((join) => join.length > 1)
    .map(([first, ...parts]) => ({
      ...{ saga: first!.saga, name: first!.name.slice(prefix.length), item: first!.item },
      progress: first!.progress!,
      positions: parts.map(({ position }) => position),
    }));
}

export async function readKeptMessages(db: Sql, sagaId: string): Promise<StoredMessage[]> {
  const rows = await db.rows<{ value: Kept }>(
    sql`SELECT value AS 'value:json' FROM quadrille.saga_state
      WHERE saga_id = ${sagaId} AND (part <> '' OR name LIKE ${`${STATE.effect('')}%`}) LIMIT 1000`,
  );
  return rows.map(({ value }) => ('message' in value ? value.message : value));
}

export async function findTroubledSagas(db: Sql, age: number): Promise<string[]> {
  const isOld = sql`time < quadrille.now() - ${age}`;
  const [single, packed] = await db.run([
    sql`SELECT saga_id AS id FROM quadrille.jobs WHERE state = 'dead'
      UNION (SELECT saga_id FROM quadrille.set_aside WHERE ${isOld} LIMIT ${MAX_UNPUBLISHED})`,
    sql`SELECT saga_ids AS 'ids:json' FROM quadrille.outbox JOIN (
        SELECT seq, SUM(events) OVER (ORDER BY seq) - events AS earlier
        FROM (SELECT seq, events FROM quadrille.outbox WHERE ${isOld} ORDER BY seq LIMIT ${MAX_UNPUBLISHED}) AS oldest
      ) AS counted USING (seq) WHERE earlier < ${MAX_UNPUBLISHED}`,
  ]);
  const ids = (packed!.rows as { ids: string[] }[]).flatMap((pack) => pack.ids);
  return [...new Set([...(single!.rows as { id: string }[]).map(({ id }) => id), ...ids])];
}
