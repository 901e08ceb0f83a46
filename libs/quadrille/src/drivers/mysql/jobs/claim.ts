import { type FreeSlots, type Job, SUSPECT_AFTER } from '../../../model/jobs.js';
import { bySeq } from '../../../util/by-seq.js';
import { headedBy, type JobBehind, type Sort, sortsWithSlots } from '../../sql/jobs.js';
import type { Database } from '../database.js';
import { Fragment, noneOf, numbers, sql, unionOf } from '../fragment.js';
import type { Script, Sql } from '../sql.js';
import { BY_KEY, seqsOf } from './write.js';

/** How many jobs a claim looks at beyond those that it wants, since other replicas may be taking the same. */
const SPARE = 200;

/** Reads `job` as a `Job`. */
const JOB = sql`job.seq AS 'seq:text', kind, saga_id AS sagaId, lane, subscription, type, topic, position,
  message_key AS 'key:bytes', message_value AS 'value:bytes', headers AS 'headers:json', attempts, crashes,
  failed_at IS NOT NULL AS 'failed:bool', release_id AS 'release', optional AS 'optional:bool', undoes,
  started AS 'repeated:bool'`;

/** A running job that is due was lost with its process, which counts as one more crash. */
const CRASHES = sql`crashes + (state = 'running')`;

function ofSort(sort: Sort, others: readonly string[]): { index: Fragment; condition: Fragment } {
  const own = noneOf(sql`release_id`, others);
  return sort === 'suspect'
    ? { index: sql`by_crashes`, condition: sql`crashes > 0 AND ${CRASHES} >= ${SUSPECT_AFTER} AND ${own}` }
    : { index: sql`by_due`, condition: sql`kind = ${sort} AND ${CRASHES} < ${SUSPECT_AFTER} AND ${own}` };
}

export async function nextDue(
  db: Sql,
  slots: FreeSlots,
  others: readonly string[],
): Promise<Partial<Record<Sort, number | null>>> {
  const waits = sortsWithSlots(slots).map((sort) => {
    const { index, condition } = ofSort(sort, others);
    return sql`(SELECT due_at FROM quadrille.jobs FORCE INDEX (${index}) WHERE due_at IS NOT NULL AND ${condition}
      ORDER BY due_at LIMIT 1) - quadrille.now() AS ${new Fragment(sort)}`;
  });
  return waits.length === 0 ? {} : db.row(sql`SELECT ${waits}`);
}

export async function claim(
  database: Database,
  slots: FreeSlots,
  lease: number,
  own: readonly string[],
  others: readonly string[],
): Promise<Job[]> {
  const sorts = sortsWithSlots(slots);
  if (sorts.length === 0) return [];
  return database.transaction(async (db) => {
    const results = await db.run(
      sorts.map((sort) => {
        const { index, condition } = ofSort(sort, others);
        const due = sql`due_at <= quadrille.now() AND ${condition} AND ${noneOf(sql`job.seq`, numbers(own))}`;
        return lockFirst(slots[sort], { index, condition: due, order: sql`due_at` });
      }),
    );
    return start(
      db,
      results.flatMap(({ rows }) => rows as Locked[]),
      lease,
    );
  });
}

export type Locked = Job & { readonly lapsed: number };

/** Locks the first jobs that meet a condition and that nobody else has locked. See `BY_KEY`. */
export function lockFirst(
  count: number,
  { index, condition, order }: Record<'index' | 'condition' | 'order', Fragment>,
): Fragment {
  return sql`
    SELECT ${JOB}, state = 'running' AS lapsed FROM (
      SELECT seq FROM quadrille.jobs AS job FORCE INDEX (${index}) WHERE ${condition} ORDER BY ${order} LIMIT ${count + SPARE}
    ) AS first STRAIGHT_JOIN ${BY_KEY} ON job.seq = first.seq
    WHERE ${condition} LIMIT ${count} FOR UPDATE OF job SKIP LOCKED`;
}

/** Claims locked jobs, as the transaction commits. */
export function start(db: Script, locked: readonly Locked[], lease: number): Job[] {
  if (locked.length === 0) return [];
  // MySQL assigns from left to right, so `crashes` goes by the old state.
  db.add([
    sql`UPDATE ${BY_KEY} SET crashes = ${CRASHES}, state = 'running', started = TRUE, due_at = quadrille.now() + ${lease}
      WHERE seq IN (${numbers(locked.map(({ seq }) => seq))})`,
  ]);
  return locked.map(({ lapsed, ...job }) => ({ ...job, crashes: job.crashes + lapsed })).sort(bySeq);
}

/** It waits for no row: a locked one is being finished. */
export async function renew(database: Database, seqs: readonly string[], lease: number): Promise<void> {
  if (seqs.length === 0) return;
  await database.transaction(async (db) => {
    const running = await seqsOf(
      db,
      sql`SELECT seq FROM ${BY_KEY} WHERE seq IN (${numbers(seqs)}) AND state = 'running' FOR UPDATE SKIP LOCKED`,
    );
    db.add([
      sql`UPDATE ${BY_KEY} SET due_at = quadrille.now() + ${lease}, state = ${lease === 0 ? 'waiting' : 'running'}
        WHERE seq IN (${numbers(running)})`,
    ]);
  });
}

export async function heldBehind(db: Sql, heads: readonly Job[], limit: number): Promise<Map<string, Job[]>> {
  const lanes = heads
    .filter(({ lane }) => lane !== null)
    .map(
      ({ seq, sagaId, lane }) => sql`SELECT ${seq} AS head, seq FROM quadrille.jobs FORCE INDEX (by_lane)
        WHERE saga_id = ${sagaId} AND lane = ${lane} AND seq > ${BigInt(seq)} ORDER BY seq LIMIT ${limit}`,
    );
  if (lanes.length === 0) return new Map();
  return headedBy(
    await db.rows<JobBehind>(
      sql`SELECT head, state, ${JOB} FROM (${unionOf(lanes)}) AS behind STRAIGHT_JOIN ${BY_KEY} ON job.seq = behind.seq`,
    ),
  );
}
