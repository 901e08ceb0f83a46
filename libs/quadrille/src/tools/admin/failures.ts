import { type HiddenFields, mask } from '../history/hidden.js';
import type { JobKind } from '../../model/jobs.js';
import { CAUSE } from './dead-letters.js';
import { type Database, inReachableDatabases, type System } from './system.js';

/** Jobs of one service and handler that failed in the same way. */
export interface FailureGroup {
  /** For `DeadLetterFilter.cause`. */
  readonly cause: string;
  readonly service: string;
  readonly kind: JobKind;
  readonly type: string | null;
  readonly subscription: string | null;
  /** The oldest one's. The others differ at most in ids, numbers and email addresses. */
  readonly error: string;
  readonly dead: number;
  readonly retrying: number;
  /** The events that wait behind these, each counted once. */
  readonly held: number;
  readonly firstFailedAt: Date;
  readonly lastFailedAt: Date;
}

/** Dead letters and failing jobs by cause, the 200 largest groups of each service. Tells all it can. */
export async function listFailureGroups(
  system: System,
  hidden?: HiddenFields,
): Promise<{ items: FailureGroup[]; errors: string[] }> {
  const { found, errors } = await inReachableDatabases(system, (database) => read(database, hidden));
  return { items: found.flat().sort((a, b) => b.dead - a.dead || b.retrying - a.retrying), errors };
}

/**
 * One pass over the jobs. What is held behind a lane's first job of some cause includes what is behind its later ones,
 * so `lanes` takes the largest count and not the sum.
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
  SELECT cause, $1 AS service, kind, type, subscription, coalesce(error, '') AS error, value, dead, retrying, held,
    "firstFailedAt", "lastFailedAt"
  FROM causes, LATERAL (SELECT * FROM quadrille.jobs WHERE seq = oldest LIMIT 1) AS jobs ORDER BY oldest`;

async function read({ service, sql }: Database, hidden?: HiddenFields): Promise<FailureGroup[]> {
  const rows = await sql<FailureGroup & { value: Buffer | null }>(GROUPS, [service]);
  return rows.map(({ value, error, ...failure }) => ({
    ...failure,
    error: mask(value?.toString() ?? '', failure.type, hidden).scrub(error),
  }));
}
