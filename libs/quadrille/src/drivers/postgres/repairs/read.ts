import type { Repair } from '../../../model/repairs/records.js';
import type { JobSummary, StoredItem } from '../../../ports/repair-store.js';
import { MAX_ITEMS_OF_SAGA, REPAIR_STATES } from '../../sql/repairs.js';
import type { Sql } from '../sql.js';

/**
 * The state of the row `item` of `repairs`. Where nobody has reported one, it follows from the job. A job that a later
 * repair touched had failed again, or was erased. A request's job reports before it goes, unless it was deleted by hand.
 * The job is asked for by its saga too, or with statistics from an empty table each item would read all of jobs_saga.
 */
const STATE = `coalesce(item.state, CASE
  WHEN (SELECT true FROM quadrille.repair_items AS later
        WHERE later.saga_id = item.saga_id AND later.job = item.job AND later.seq > item.seq LIMIT 1) THEN 'failed'
  ELSE coalesce(
    (SELECT CASE WHEN state = 'dead' THEN 'failed' ELSE 'pending' END
     FROM quadrille.jobs WHERE saga_id = item.saga_id AND seq = item.job),
    CASE WHEN action IN ('rerun', 'act') THEN 'unknown' ELSE 'done' END)
  END)`;

/** Only where the item has the messages by which hidden values can be blanked. */
const ERROR = `(SELECT error FROM quadrille.jobs
  WHERE messages IS NOT NULL AND saga_id = item.saga_id AND seq = item.job AND state = 'dead')`;

const ITEM = `id, action, who, why, time, item.seq::text, saga_id AS "sagaId", subject, kind, undoes, position,
  coalesce(detail, ${ERROR}) AS detail, unsettled, coalesce(messages, '[]') AS messages, ${STATE} AS state`;

export function itemsOfRepair(sql: Sql, id: string): Promise<StoredItem[]> {
  return sql(
    `SELECT ${ITEM} FROM quadrille.repairs JOIN quadrille.repair_items AS item ON repair = id
     WHERE id = $1 ORDER BY item.seq`,
    [id],
  );
}

export function itemsOfSagas(sql: Sql, sagaIds: readonly string[]): Promise<StoredItem[]> {
  return sql(
    `SELECT ${ITEM} FROM (
       SELECT *, row_number() OVER (PARTITION BY saga_id ORDER BY seq DESC) AS place
       FROM quadrille.repair_items WHERE saga_id = ANY ($1)) AS item,
     LATERAL (SELECT * FROM quadrille.repairs WHERE id = repair LIMIT 1) AS repairs
     WHERE unsettled OR place <= ${MAX_ITEMS_OF_SAGA} ORDER BY item.seq`,
    [sagaIds],
  );
}

export async function listRepairs(
  sql: Sql,
  { id, sagaId }: { readonly id?: string; readonly sagaId?: string },
  limit: number,
): Promise<Omit<Repair, 'services'>[]> {
  const counts = REPAIR_STATES.map((state) => `'${state}', count(*) FILTER (WHERE state = '${state}')`);
  return sql(
    `SELECT id, action, who, why, time, found.* FROM (
       SELECT * FROM quadrille.repairs WHERE ($1::uuid IS NULL OR id = $1)
         AND ($2::text IS NULL OR id IN (SELECT repair FROM quadrille.repair_items WHERE saga_id = $2))
       ORDER BY time DESC LIMIT ${limit}) AS repairs,
     LATERAL (
       SELECT json_build_object(${counts.join(', ')}) AS items,
         to_json((array_agg(DISTINCT saga_id))[:10]) AS "sagaIds",
         to_json((array_remove(array_agg(DISTINCT subject), NULL))[:10]) AS subjects
       FROM (SELECT saga_id, subject, ${STATE} AS state
             FROM quadrille.repair_items AS item WHERE repair = id OFFSET 0) AS items) AS found
     ORDER BY time DESC`,
    [id, sagaId],
  );
}

export async function unsettledSagas(sql: Sql): Promise<string[]> {
  const rows = await sql<{ id: string }>(
    'SELECT DISTINCT saga_id AS id FROM quadrille.repair_items WHERE unsettled LIMIT 10000',
  );
  return rows.map(({ id }) => id);
}

export function jobsOf(sql: Sql, sagaIds: readonly string[]): Promise<JobSummary[]> {
  return sql(
    `SELECT seq::text AS id, saga_id AS "sagaId", kind, type, attempts, due_at AS "dueAt",
       CASE WHEN state = 'held' AND lane IS NULL THEN 'waiting' ELSE state END AS state,
       schedule_id IS NOT NULL AS scheduled
     FROM quadrille.jobs WHERE saga_id = ANY ($1) ORDER BY seq`,
    [sagaIds],
  );
}
