import { type FreeSlots, type Job, SUSPECT_AFTER } from '../../../model/jobs.js';
import { bySeq } from '../../../util/by-seq.js';
import { headedBy, type JobBehind, type Sort, sortsWithSlots } from '../../sql/jobs.js';
import { CLAIM_JOBS } from '../functions/claim-jobs.sql.js';
import { JOBS_BEHIND } from '../functions/jobs-behind.sql.js';
import { NEXT_DUE } from '../functions/next-due.sql.js';
import { RENEW_LEASES } from '../functions/renew-leases.sql.js';
import type { Sql } from '../sql.js';
import { StoredFunction } from '../stored-function.js';

const NEXT = new StoredFunction(NEXT_DUE);
const CLAIM = new StoredFunction(CLAIM_JOBS);
const RENEW = new StoredFunction(RENEW_LEASES);
const BEHIND = new StoredFunction(JOBS_BEHIND);

/** For each sort with slots, the milliseconds until its next job is due: 0 or less if one is due now. */
export async function nextDue(
  sql: Sql,
  slots: FreeSlots,
  others: readonly string[],
): Promise<Partial<Record<Sort, number | null>>> {
  const sorts = sortsWithSlots(slots);
  if (sorts.length === 0) return {};
  const values = NEXT.values({ sorts, suspect_after: SUSPECT_AFTER, others });
  const rows = await sql<{ sort: Sort; wait: number | null }>(NEXT.call, values);
  return Object.fromEntries(rows.map(({ sort, wait }) => [sort, wait]));
}

/**
 * Takes due jobs for `lease` ms. Whoever holds one renews the lease; otherwise it falls due again. `own` are the
 * caller's running jobs, whose leases an outage may have let lapse. `others` are the other releases that are running.
 */
export async function claim(
  sql: Sql,
  slots: FreeSlots,
  lease: number,
  own: readonly string[],
  others: readonly string[],
): Promise<Job[]> {
  const sorts = sortsWithSlots(slots);
  if (sorts.length === 0) return [];
  const values = CLAIM.values({
    sorts,
    slots: sorts.map((sort) => slots[sort]),
    suspect_after: SUSPECT_AFTER,
    lease,
    own,
    others,
  });
  return (await sql<Job>(CLAIM.call, values)).sort(bySeq);
}

/** With a lease of 0, gives the jobs back. */
export async function renew(sql: Sql, seqs: readonly string[], lease: number): Promise<void> {
  if (seqs.length > 0) await sql(RENEW.call, RENEW.values({ seqs, lease }));
}

/** The jobs held directly behind each of the given ones, in order, so that a long lane drains in groups. */
export async function heldBehind(sql: Sql, heads: readonly Job[], limit: number): Promise<Map<string, Job[]>> {
  const inLanes = heads.filter(({ lane }) => lane !== null);
  if (inLanes.length === 0) return new Map();
  const values = BEHIND.values({
    heads: inLanes.map(({ seq }) => seq),
    sagas: inLanes.map(({ sagaId }) => sagaId),
    lanes: inLanes.map(({ lane }) => lane),
    limit,
  });
  return headedBy(await sql<JobBehind>(BEHIND.call, values));
}
