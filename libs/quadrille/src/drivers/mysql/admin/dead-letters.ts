import type { DeadLetter, FailureGroup } from '../../../model/admin-records.js';
import type { DeadLetterQuery, Stored, StoredDeadLetterDetail, WithPayload } from '../../../ports/admin-store.js';
import { type Fragment, joined, numbers, sql } from '../fragment.js';
import { seqsOf } from '../jobs/write.js';
import type { Sql } from '../sql.js';

/** A short hash of a job's handler and its blanked error. */
const CAUSE = sql`LEFT(SHA2(CONCAT_WS(' ', kind, type, subscription, error_pattern), 256), 16)`;

const COLUMNS = sql`job.seq AS 'id:text', kind, saga_id AS sagaId, type, topic, subscription, attempts,
  COALESCE(error, '') AS error, COALESCE(failed_at, created_at) AS 'failedAt:date'`;

function inLowerCase(bytes: Fragment): Fragment {
  return sql`CAST(LOWER(CONVERT(${bytes} USING utf8mb4)) AS BINARY)`;
}

function matching({ ids, sagaId, type, error, cause }: DeadLetterQuery): Fragment {
  const conditions = [
    sql`state = 'dead'`,
    ids && sql`seq IN (${numbers(ids)})`,
    sagaId !== undefined && sql`saga_id = ${sagaId}`,
    type !== undefined && sql`type = ${type}`,
    error !== undefined && sql`LOCATE(${inLowerCase(sql`${Buffer.from(error)}`)}, ${inLowerCase(sql`error`)}) > 0`,
    cause !== undefined && sql`${CAUSE} = ${Buffer.from(cause)}`,
  ];
  return sql`FROM quadrille.jobs AS job WHERE ${joined(
    conditions.filter((one) => !!one),
    ' AND ',
  )}`;
}

export async function listDeadLetters(
  db: Sql,
  query: DeadLetterQuery,
  limit: number,
): Promise<{ items: Stored<DeadLetter>[]; total: number }> {
  // It counts and sorts only the ids of all that match, and then reads the page's rows one by one.
  const page = await db.rows<Omit<Stored<DeadLetter>, 'held'> & { total: number }>(
    sql`SELECT ${COLUMNS}, total FROM (
        SELECT seq, COUNT(*) OVER () AS total, ROW_NUMBER() OVER (ORDER BY failed_at, seq) AS place ${matching(query)}
      ) AS page STRAIGHT_JOIN quadrille.jobs AS job ON job.seq = page.seq WHERE place <= ${limit} ORDER BY place`,
  );
  if (!page[0]) return { items: [], total: 0 };
  // This numbers each lane once. A count for each dead letter would take quadratic time on a lane that is full of them.
  const counts = await db.rows<{ id: string; held: number }>(
    sql`SELECT seq AS 'id:text', held FROM (
        SELECT seq, ROW_NUMBER() OVER (PARTITION BY saga_id, lane ORDER BY seq DESC) - 1 AS held FROM quadrille.jobs
        WHERE saga_id IN (${[...new Set(page.map(({ sagaId }) => sagaId))]}) AND lane IS NOT NULL
      ) AS lanes WHERE seq IN (${numbers(page.map(({ id }) => id))})`,
  );
  const held = new Map(counts.map(({ id, held }) => [id, held]));
  return {
    items: page.map(({ total, ...letter }) => ({ ...letter, held: held.get(letter.id) ?? 0 })),
    total: page[0].total,
  };
}

export function findDeadLetterIds(db: Sql, query: DeadLetterQuery): Promise<string[]> {
  return seqsOf(db, sql`SELECT seq ${matching(query)} ORDER BY seq`);
}

export async function readDeadLetter(db: Sql, id: string): Promise<StoredDeadLetterDetail | undefined> {
  const [row] = await db.rows<Omit<StoredDeadLetterDetail, 'held' | 'behind'> & { lane: string | null }>(
    sql`SELECT ${COLUMNS}, NULLIF(stack, '') AS stack, position, headers AS 'headers:json', message_key AS 'key:bytes',
      message_value AS 'payload:bytes', lane ${matching({ ids: [id] })}`,
  );
  if (!row) return undefined;
  const { lane, ...letter } = row;
  const later = sql`FROM quadrille.jobs WHERE saga_id = ${letter.sagaId} AND lane = ${lane} AND seq > ${BigInt(id)}`;
  return {
    ...letter,
    ...(await db.row<{ held: number }>(sql`SELECT COUNT(*) AS held ${later}`)),
    behind: await db.rows(sql`SELECT type, position, state = 'dead' AS 'dead:bool' ${later} ORDER BY seq LIMIT 100`),
  };
}

/**
 * `troubled` has the jobs that have failed or are held, each with how many are held from it to the end of its lane.
 * What is held behind a lane's first job of some cause includes what is behind its later ones, so `lanes` takes the
 * largest count and not the sum.
 */
const GROUPS = sql`
  WITH troubled AS (
    SELECT seq, saga_id, lane, state, COALESCE(failed_at, created_at) AS failed_at,
      IF(state = 'dead' OR attempts > 0, ${CAUSE}, NULL) AS cause,
      SUM(state = 'held' AND lane IS NOT NULL) OVER (PARTITION BY saga_id, lane ORDER BY seq DESC ROWS UNBOUNDED PRECEDING)
        - (state = 'held' AND lane IS NOT NULL) AS held
    FROM quadrille.jobs WHERE state IN ('dead', 'held') OR attempts > 0
  ), lanes AS (
    SELECT cause, MIN(seq) AS seq, MAX(held) AS held, MIN(failed_at) AS first, MAX(failed_at) AS last,
      SUM(state = 'dead') AS dead, SUM(state <> 'dead') AS retrying
    FROM troubled WHERE cause IS NOT NULL GROUP BY cause, saga_id, lane
  ), causes AS (
    SELECT cause, MIN(seq) AS oldest, SUM(held) AS held, SUM(dead) AS dead, SUM(retrying) AS retrying,
      MIN(first) AS first, MAX(last) AS last
    FROM lanes GROUP BY cause ORDER BY SUM(dead) DESC, SUM(retrying) DESC, oldest LIMIT 200
  )
  SELECT cause, kind, type, subscription, COALESCE(error, '') AS error, message_value AS 'payload:bytes', topic,
    headers AS 'headers:json', saga_id AS sagaId, dead, retrying, held, first AS 'firstFailedAt:date', last AS 'lastFailedAt:date'
  FROM causes STRAIGHT_JOIN quadrille.jobs ON seq = oldest ORDER BY oldest`;

export function readFailureGroups(db: Sql): Promise<(Stored<FailureGroup> & WithPayload)[]> {
  return db.rows(GROUPS);
}
