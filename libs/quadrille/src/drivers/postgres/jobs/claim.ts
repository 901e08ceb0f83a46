import type { Sql } from '../sql.js';
import { type Job, type FreeSlots, SUSPECT_AFTER } from '../../../model/jobs.js';
import { headOf } from './write.js';
import type { JobKind } from '../../../model/jobs.js';

const COLUMNS = `jobs.seq::text, kind, saga_id AS "sagaId", lane, subscription, type, topic, position, key, value,
  headers, attempts, crashes, failed_at IS NOT NULL AS failed, release, optional, undoes`;

/** A running job that falls due was lost with its process, which counts as one more crash. */
const CRASHES = `crashes + (state = 'running')::int`;

const SORTS: Record<keyof FreeSlots, string> = {
  step: `kind = 'step' AND ${CRASHES} < ${SUSPECT_AFTER}`,
  task: `kind = 'task' AND ${CRASHES} < ${SUSPECT_AFTER}`,
  subscription: `kind = 'subscription' AND ${CRASHES} < ${SUSPECT_AFTER}`,
  suspect: `crashes > 0 AND ${CRASHES} >= ${SUSPECT_AFTER}`,
};

/** Leaves out the jobs that were handed to the releases in the parameter. */
function notFor(others: string): string {
  return `(release IS NULL OR release <> ALL (${others}::text[]))`;
}

function sortsWithSlots(slots: FreeSlots): (keyof FreeSlots)[] {
  return (Object.keys(SORTS) as (keyof FreeSlots)[]).filter((sort) => slots[sort] > 0);
}

/** For each sort with slots, the milliseconds until its next job is due: 0 or less if one is due now. */
export async function nextDue(
  sql: Sql,
  slots: FreeSlots,
  others: readonly string[],
): Promise<Partial<Record<keyof FreeSlots, number | null>>> {
  const columns = sortsWithSlots(slots).map(
    (sort) => `(SELECT extract(epoch FROM due_at - quadrille.now())::float8 * 1000 FROM quadrille.jobs
      WHERE due_at IS NOT NULL AND ${SORTS[sort]} AND ${notFor('$1')} ORDER BY due_at LIMIT 1) AS ${sort}`,
  );
  if (columns.length === 0) return {};
  const [row] = await sql(`SELECT ${columns.join(', ')}`, [others]);
  return row ?? {};
}

/**
 * Takes due jobs for `lease` ms. Whoever holds one renews the lease; otherwise it falls due again. `own` are the
 * caller's running jobs, whose leases an outage may have let lapse. `others` are the other releases that are running.
 */
export async function claim(
  sql: Sql,
  slots: FreeSlots,
  lease: number,
  own: readonly string[] = [],
  others: readonly string[] = [],
): Promise<Job[]> {
  const due = sortsWithSlots(slots).map(
    (sort) => `SELECT * FROM (SELECT seq, started FROM quadrille.jobs WHERE due_at <= quadrille.now() AND ${SORTS[sort]}
      AND seq <> ALL ($1) AND ${notFor('$2')} ORDER BY due_at LIMIT ${slots[sort]} FOR UPDATE SKIP LOCKED) AS ${sort}`,
  );
  if (due.length === 0) return [];
  const jobs = await sql<Job>(
    `WITH due AS MATERIALIZED (${due.join(' UNION ALL ')})
     UPDATE quadrille.jobs SET state = 'running', started = true, crashes = ${CRASHES},
       due_at = quadrille.now() + ${lease} * interval '1 ms'
     FROM due WHERE jobs.seq = due.seq AND jobs.seq = ANY (ARRAY(SELECT seq FROM due))
     RETURNING ${COLUMNS}, due.started AS repeated`,
    [own, others],
  );
  return jobs.sort((a, b) => Number(a.seq) - Number(b.seq));
}

/** With a lease of 0, gives the jobs back. It waits for no row: a locked one is being finished. */
export async function renew(sql: Sql, seqs: readonly string[], lease: number): Promise<void> {
  if (seqs.length === 0) return;
  await sql(
    `UPDATE quadrille.jobs SET due_at = quadrille.now() + $2::int * interval '1 ms',
       state = CASE WHEN $2 = 0 THEN 'waiting' ELSE 'running' END
     WHERE seq = ANY (ARRAY(
       SELECT seq FROM quadrille.jobs WHERE seq = ANY ($1) AND state = 'running' FOR UPDATE SKIP LOCKED))`,
    [seqs, lease],
  );
}

/** The jobs held directly behind each of the given ones, in order, so that a long lane drains in groups. */
export async function heldBehind(sql: Sql, heads: readonly Job[], limit: number): Promise<Map<string, Job[]>> {
  if (heads.length === 0) return new Map();
  const rows = await sql<Job & { head: string; state: string }>(
    `SELECT head.seq::text AS head, behind.* FROM unnest($1::bigint[], $2::text[], $3::text[]) AS head (seq, saga, topic),
     LATERAL (SELECT ${COLUMNS}, state, started AS repeated
              FROM ${headOf('head.saga', 'head.topic', 'head.seq', limit)}) AS behind
     ORDER BY behind.seq::bigint`,
    [heads.map((job) => job.seq), heads.map((job) => job.sagaId), heads.map((job) => job.lane)],
  );
  return new Map(
    [...Map.groupBy(rows, (row) => row.head)].map(([head, behind]) => {
      const end = behind.findIndex(({ state, crashes }) => state !== 'held' || crashes > 0);
      return [head, end < 0 ? behind : behind.slice(0, end)];
    }),
  );
}
