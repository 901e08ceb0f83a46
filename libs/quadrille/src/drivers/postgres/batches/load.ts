import type { BatchQuery, BatchRows } from '../../../ports/saga-store.js';
import { headOf } from '../jobs/write.js';
import { releasesBeside } from '../services/replicas.js';
import type { Sql } from '../sql.js';

/** One statement, of only the parts that the batch needs: planning it costs more than running it. */
export async function loadBatch(sql: Sql, query: BatchQuery): Promise<BatchRows> {
  const { deliveries, jobs, marksOf, logOf } = query;
  const values: unknown[] = [];
  const array = (items: readonly unknown[], type = 'text'): string => `$${values.push(items)}::${type}[]`;
  const parts = query.releasesBeside === undefined ? [] : [`'releases', ${releasesBeside(query.releasesBeside)}`];

  if (deliveries.length > 0) {
    const columns = (['id', 'source', 'sagaId', 'lane'] as const).map((field) =>
      array(deliveries.map((one) => one[field])),
    );
    // Scalar subqueries stay index look-ups, where EXISTS might be turned into a scan of the whole table.
    parts.push(`'deliveries', (
      SELECT json_agg(json_build_object('index', at - 1, 'seen', seen IS NOT NULL, 'held', held IS NOT NULL)) FROM (
      SELECT at, (SELECT true FROM quadrille.inbox WHERE id = given.id AND source = given.source) AS seen,
        (SELECT true FROM ${headOf('given.saga', 'given.lane')}) AS held
      FROM unnest(${columns.join(', ')}) WITH ORDINALITY AS given (id, source, saga, lane, at) OFFSET 0
    ) AS found WHERE seen OR held)`);
  }
  if (jobs.length > 0) {
    parts.push(`'jobs', (SELECT json_agg(json_build_object('seq', seq::text, 'state', state)) FROM quadrille.jobs
      WHERE seq = ANY (${array(jobs, 'bigint')}))`);
  }
  if (marksOf.length > 0) {
    parts.push(`'marks', (SELECT json_agg(found) FROM (SELECT saga_id AS "sagaId", saga, done, undone, ended
      FROM quadrille.marks WHERE saga_id = ANY (${array(marksOf)})) AS found)`);
  }
  if (logOf.length > 0) {
    parts.push(`'log', (SELECT json_agg(found) FROM (SELECT saga_id AS "sagaId", step, took_effect AS "tookEffect"
      FROM quadrille.step_log WHERE saga_id = ANY (${array(logOf)})) AS found)`);
  }

  const [row] =
    parts.length > 0
      ? await sql<{ rows: Partial<BatchRows> }>(`SELECT json_build_object(${parts.join(', ')}) AS rows`, values)
      : [];
  const { rows = {} } = row ?? {};
  return {
    ...rows,
    deliveries: rows.deliveries ?? [],
    jobs: rows.jobs ?? [],
    marks: rows.marks ?? [],
    log: rows.log ?? [],
  };
}
