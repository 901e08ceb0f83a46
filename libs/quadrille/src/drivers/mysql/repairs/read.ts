import type { Repair, RepairState } from '../../../model/repairs/records.js';
import type { JobSummary, StoredItem } from '../../../ports/repair-store.js';
import { MAX_ITEMS_OF_SAGA, REPAIR_STATES } from '../../sql/repairs.js';
import { sql } from '../fragment.js';
import type { Sql } from '../sql.js';

const ITEMS = sql`quadrille.repair_items AS item JOIN quadrille.repairs AS repairs ON id = repair_id`;

/**
 * The state of the row `item`. Where nobody has reported one, it follows from the job. A job that a later repair touched
 * had failed again, or was erased. A request's job reports before it goes, unless it was deleted by hand.
 */
const STATE = sql`COALESCE(item.state,
  (SELECT 'failed' FROM quadrille.repair_items AS later
   WHERE later.saga_id = item.saga_id AND later.job = item.job AND later.seq > item.seq LIMIT 1),
  (SELECT IF(jobs.state = 'dead', 'failed', 'pending') FROM quadrille.jobs AS jobs WHERE jobs.seq = item.job),
  IF(action IN ('rerun', 'act'), 'unknown', 'done'))`;

/** Only where the item has the messages by which hidden values can be blanked. */
const ERROR = sql`(SELECT error FROM quadrille.jobs AS jobs
  WHERE item.messages IS NOT NULL AND jobs.seq = item.job AND jobs.state = 'dead')`;

const HEADING = sql`id, action, who, why, time AS 'time:date'`;

const ITEM = sql`${HEADING}, item.seq AS 'seq:text', saga_id AS sagaId, subject, kind, undoes, position,
  COALESCE(detail, ${ERROR}) AS detail, unsettled AS 'unsettled:bool', COALESCE(messages, '[]') AS 'messages:json',
  ${STATE} AS state`;

export function itemsOfRepair(db: Sql, id: string): Promise<StoredItem[]> {
  return db.rows(sql`SELECT ${ITEM} FROM ${ITEMS} WHERE id = ${id} ORDER BY item.seq`);
}

export function itemsOfSagas(db: Sql, sagaIds: readonly string[]): Promise<StoredItem[]> {
  return db.rows(
    sql`SELECT ${ITEM} FROM ${ITEMS} JOIN (
        SELECT seq, ROW_NUMBER() OVER (PARTITION BY saga_id ORDER BY seq DESC) AS place
        FROM quadrille.repair_items WHERE saga_id IN (${sagaIds})
      ) AS ranked ON ranked.seq = item.seq WHERE unsettled OR place <= ${MAX_ITEMS_OF_SAGA} ORDER BY item.seq`,
  );
}

export async function listRepairs(
  db: Sql,
  { id, sagaId }: { readonly id?: string; readonly sagaId?: string },
  limit: number,
): Promise<Omit<Repair, 'services'>[]> {
  const touches = sql`id IN (SELECT repair_id FROM quadrille.repair_items WHERE saga_id = ${sagaId})`;
  const repairs = await db.rows<Pick<Repair, 'id' | 'action' | 'who' | 'why' | 'time'>>(
    sql`SELECT ${HEADING} FROM quadrille.repairs
      WHERE ${id === undefined || sql`id = ${id}`} AND ${sagaId === undefined || touches} ORDER BY seq DESC LIMIT ${limit}`,
  );
  const results = await db.run(
    repairs.flatMap(({ id }) => [
      sql`SELECT ${STATE} AS value, COUNT(*) AS count FROM ${ITEMS} WHERE id = ${id} GROUP BY 1`,
      ...[sql`saga_id`, sql`subject`].map(
        (column) => sql`SELECT DISTINCT ${column} AS value FROM quadrille.repair_items
          WHERE repair_id = ${id} AND ${column} IS NOT NULL ORDER BY 1 LIMIT 10`,
      ),
    ]),
  );
  return repairs.map((repair, at) => {
    const [states = [], sagas = [], subjects = []] = results
      .slice(3 * at, 3 * at + 3)
      .map(({ rows }) => rows as { value: string; count: number }[]);
    const counts = REPAIR_STATES.map((state) => [state, states.find(({ value }) => value === state)?.count ?? 0]);
    return {
      ...repair,
      items: Object.fromEntries(counts) as Record<RepairState, number>,
      sagaIds: sagas.map(({ value }) => value),
      subjects: subjects.map(({ value }) => value),
    };
  });
}

export async function unsettledSagas(db: Sql): Promise<string[]> {
  const rows = await db.rows<{ id: string }>(
    sql`SELECT DISTINCT saga_id AS id FROM quadrille.repair_items WHERE unsettled = TRUE LIMIT 10000`,
  );
  return rows.map(({ id }) => id);
}

export function jobsOf(db: Sql, sagaIds: readonly string[]): Promise<JobSummary[]> {
  return db.rows(
    sql`SELECT seq AS 'id:text', saga_id AS sagaId, kind, type, attempts, due_at AS 'dueAt:date',
        IF(state = 'held' AND lane IS NULL, 'waiting', state) AS state, schedule_id IS NOT NULL AS 'scheduled:bool'
      FROM quadrille.jobs WHERE saga_id IN (${sagaIds}) ORDER BY seq`,
  );
}
