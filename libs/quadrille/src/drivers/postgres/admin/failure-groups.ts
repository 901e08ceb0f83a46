import type { FailureGroup } from '../../../model/admin-records.js';
import type { Stored, WithPayload } from '../../../ports/admin-store.js';
import { BLANKS } from '../../sql/error-patterns.js';
import type { Sql } from '../sql.js';

const BLANKED = BLANKS.reduce(
  (text, [pattern, blank]) => `regexp_replace(${text}, '${pattern}', '${blank}', 'g')`,
  'error',
);

/** A short hash of a job's handler and its blanked error. */
export const CAUSE = `left(encode(sha256(convert_to(concat_ws(' ', kind, type, subscription, ${BLANKED}), 'UTF8')), 'hex'), 16)`;

/**
 * One pass over the jobs, in four stages:
 *
 * - `troubled` has the jobs that have failed, each with its cause, and those that are held.
 * - `counted` adds to each how many are held behind it in its lane.
 * - `lanes` has a row for each cause in each lane. What is held behind the lane's first job of that cause includes what
 *   is behind its later ones, so it takes the largest count and not the sum.
 * - `causes` adds up the lanes, and keeps the largest groups.
 */
const GROUPS = `
  WITH troubled AS (
    SELECT seq, saga_id, lane, state, coalesce(failed_at, created_at) AS failed_at,
      CASE WHEN state = 'dead' OR attempts > 0 THEN ${CAUSE} END AS cause
    FROM quadrille.jobs WHERE state IN ('dead', 'held') OR attempts > 0
  ), counted AS (
    SELECT *, count(*) FILTER (WHERE state = 'held' AND lane IS NOT NULL) OVER (
      PARTITION BY saga_id, lane ORDER BY seq DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS held
    FROM troubled
  ), lanes AS (
    SELECT cause, min(seq) AS seq, max(held) AS held, min(failed_at) AS first, max(failed_at) AS last,
      count(*) FILTER (WHERE state = 'dead') AS dead, count(*) FILTER (WHERE state <> 'dead') AS retrying
    FROM counted WHERE cause IS NOT NULL GROUP BY cause, saga_id, lane
  ), causes AS (
    SELECT cause, min(seq) AS oldest, sum(held)::int AS held, sum(dead)::int AS dead, sum(retrying)::int AS retrying,
      min(first) AS "firstFailedAt", max(last) AS "lastFailedAt"
    FROM lanes GROUP BY cause ORDER BY dead DESC, retrying DESC, oldest LIMIT 200
  )
  SELECT cause, kind, type, subscription, coalesce(error, '') AS error, value AS payload, topic, headers,
    saga_id AS "sagaId",
    dead, retrying, held, "firstFailedAt", "lastFailedAt"
  FROM causes, LATERAL (SELECT * FROM quadrille.jobs WHERE seq = oldest LIMIT 1) AS jobs ORDER BY oldest`;

export function readFailureGroups(sql: Sql): Promise<(Stored<FailureGroup> & WithPayload)[]> {
  return sql(GROUPS);
}
