import type { BatchQuery, BatchRows } from '../../../ports/saga-store.js';
import { type Fragment, numbers, sql, tuple, unionOf } from '../fragment.js';
import type { Result } from '../results.js';
import { type ReleaseRow, releasesBeside, releasesOf } from '../services/replicas.js';

/** The parts share one statement, and so its columns. The first says which part a row is of. */
type Row = readonly [part: string, string, string, string, string, string];

/** One statement, or none if the batch needs nothing. */
export function loadBatch({ deliveries, jobs, marksOf, logOf, releasesBeside: own }: BatchQuery): Fragment[] {
  const keys = deliveries.map(({ id, source }) => tuple([id, source]));
  const lanes = deliveries.flatMap(({ sagaId, lane }) => (lane === null ? [] : tuple([sagaId, lane])));
  const parts = [
    keys.length > 0 &&
      sql`SELECT 'seen', id, source, '', '', '' FROM quadrille.inbox FORCE INDEX (PRIMARY) WHERE (id, source) IN (${keys})`,
    lanes.length > 0 &&
      sql`SELECT 'held', saga_id, lane, '', '', '' FROM quadrille.jobs FORCE INDEX (by_lane)
        WHERE (saga_id, lane) IN (${lanes}) GROUP BY saga_id, lane`,
    jobs.length > 0 &&
      sql`SELECT 'job', seq, state, attempts, crashes, '' FROM quadrille.jobs WHERE seq IN (${numbers(jobs)})`,
    marksOf.length > 0 &&
      sql`SELECT 'mark', saga_id, saga, done, undone, ended FROM quadrille.marks WHERE saga_id IN (${marksOf})`,
    logOf.length > 0 &&
      sql`SELECT 'log', saga_id, step, took_effect, '', '' FROM quadrille.step_log WHERE saga_id IN (${logOf})`,
    own !== undefined &&
      sql`SELECT 'release', id, since, stopped, routes, '' FROM (${releasesBeside(own)}) AS releases`,
  ].filter((part) => part !== false);
  return parts.length === 0 ? [] : [sql`${unionOf([COLUMNS, ...parts])} LIMIT ${Number.MAX_SAFE_INTEGER}`];
}

/** It has no row. It names the columns, and makes them bytes, which no connection's character set changes. */
const COLUMNS = sql`SELECT x'' AS a, x'' AS b, x'' AS c, x'' AS d, x'' AS e, x'' AS f FROM DUAL WHERE FALSE`;

export function batchRowsOf(query: BatchQuery, loaded?: Result): BatchRows {
  const all = (loaded?.rows ?? []).map((row) => Object.values(row as object) as unknown as Row);
  const parts = Map.groupBy(all, ([part]) => part);
  const rowsOf = (part: string): Row[] => parts.get(part) ?? [];
  const [seen, held] = ['seen', 'held'].map((part) => new Set(rowsOf(part).map(([, a, b]) => `${a}\0${b}`)));
  const releaseOf = ([, id, since, stopped, routes]: Row): ReleaseRow => ({
    id,
    since: +since,
    stopped: +stopped,
    routes,
  });
  return {
    deliveries: query.deliveries
      .map(({ id, source, sagaId, lane }, index) => ({
        index,
        seen: seen!.has(`${id}\0${source}`),
        held: lane !== null && held!.has(`${sagaId}\0${lane}`),
      }))
      .filter((delivery) => delivery.seen || delivery.held),
    jobs: rowsOf('job').map(([, seq, state, attempts, crashes]) => ({
      seq,
      state,
      attempts: +attempts,
      crashes: +crashes,
    })),
    marks: rowsOf('mark').map(([, sagaId, saga, done, undone, ended]) => ({
      ...{ sagaId, saga, ended: ended === '1' },
      done: JSON.parse(done) as string[],
      undone: JSON.parse(undone) as string[],
    })),
    log: rowsOf('log').map(([, sagaId, step, tookEffect]) => ({ sagaId, step, tookEffect: tookEffect === '1' })),
    ...(query.releasesBeside !== undefined && { releases: releasesOf(rowsOf('release').map(releaseOf)) }),
  };
}
