import type { BatchQuery, BatchRows } from '../../../ports/saga-store.js';
import { LOAD_BATCH } from '../functions/load-batch.sql.js';
import type { Sql } from '../sql.js';
import { column, StoredFunction } from '../stored-function.js';

const LOAD = new StoredFunction(LOAD_BATCH);

type Loaded = { [Part in keyof BatchRows]?: BatchRows[Part] | null };

/** One statement, or none if the batch needs nothing. */
export async function loadBatch(sql: Sql, query: BatchQuery): Promise<BatchRows> {
  const values = LOAD.values({
    ids: column(query.deliveries, ({ id }) => id),
    sources: column(query.deliveries, ({ source }) => source),
    sagas: column(query.deliveries, ({ sagaId }) => sagaId),
    lanes: column(query.deliveries, ({ lane }) => lane ?? ''),
    jobs: column(query.jobs, String),
    marks_of: column(query.marksOf, String),
    log_of: column(query.logOf, String),
    releases_beside: query.releasesBeside,
  });
  const [row] = values.some((value) => value !== null) ? await sql<{ result: Loaded }>(LOAD.call, values) : [];
  const { deliveries, jobs, marks, log, releases } = row?.result ?? {};
  return {
    deliveries: deliveries ?? [],
    jobs: jobs ?? [],
    marks: marks ?? [],
    log: log ?? [],
    ...(releases && { releases }),
  };
}
