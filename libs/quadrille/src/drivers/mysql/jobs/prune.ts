import { limitNameOf } from '../../../model/jobs.js';
import type { LoggedStep } from '../../../model/marks.js';
import type { PruneOptions } from '../../../ports/store.js';
import { unlog } from '../batches/save.js';
import type { Database } from '../database.js';
import { deleteByKey, type Fragment, MAX_KEYS, noneOf, sql, tuple } from '../fragment.js';
import { makeDue } from './write.js';

/** It works in chunks, which any number of replicas can take side by side. */
export async function prune(
  database: Database,
  { dedupeWindow, compensated, limits = [] }: PruneOptions,
  signal?: AbortSignal,
): Promise<void> {
  const sweep = async <Row>(select: Fragment, change: (rows: Row[]) => Fragment[]): Promise<void> => {
    for (let pruned = MAX_KEYS; pruned === MAX_KEYS && !signal?.aborted;) {
      pruned = await database.transaction(async (db) => {
        const rows = await db.rows<Row>(sql`${select} LIMIT ${MAX_KEYS} FOR UPDATE SKIP LOCKED`);
        if (rows.length > 0) db.add(change(rows));
        return rows.length;
      });
    }
  };
  const keysOf = (rows: Record<string, string>[]): Fragment[] => rows.map((row) => tuple(Object.values(row)));
  const old = sql`quadrille.now() - ${dedupeWindow}`;

  await database.run([sql`DELETE FROM quadrille.pauses WHERE expires_at < quadrille.now()`]);

  await sweep<Record<string, string>>(
    sql`SELECT id, source FROM quadrille.inbox FORCE INDEX (by_time) WHERE received_at < ${old}`,
    (rows) => [deleteByKey(sql`quadrille.inbox`, sql`(id, source) IN (${keysOf(rows)})`)],
  );

  await sweep<Record<string, string>>(
    sql`SELECT saga_id, saga FROM quadrille.marks AS mark FORCE INDEX (by_time) WHERE ended = TRUE AND changed_at < ${old}
      AND (SELECT 1 FROM quadrille.jobs AS job WHERE job.saga_id = mark.saga_id LIMIT 1) IS NULL`,
    (rows) => [
      deleteByKey(
        sql`quadrille.saga_state`,
        sql`saga_id IN (${rows.map((row) => row.saga_id)}) AND (saga_id, saga) IN (${keysOf(rows)})`,
      ),
      deleteByKey(sql`quadrille.marks`, sql`(saga_id, saga) IN (${keysOf(rows)})`),
    ],
  );

  const isUnlimited = noneOf(sql`CONCAT(type, ' ', COALESCE(undoes, ''))`, limits.map(limitNameOf));
  await sweep<{ seq: string }>(
    sql`SELECT seq AS 'seq:text' FROM quadrille.jobs FORCE INDEX (by_state) WHERE state = 'held' AND lane IS NULL AND ${isUnlimited}`,
    (rows) => makeDue(rows.map(({ seq }) => seq)),
  );

  // An effect that can now be undone is remembered until it is. Forgetting any other leaves a gap in its step's log.
  await sweep<LoggedStep>(
    sql`SELECT saga_id AS sagaId, step, took_effect AS 'tookEffect:bool' FROM quadrille.step_log FORCE INDEX (by_time)
      WHERE logged_at < ${old}`,
    (rows) => {
      const { kept = [], gone = [] } = Object.groupBy(rows, ({ step, tookEffect }) =>
        tookEffect && compensated.includes(step) ? 'kept' : 'gone',
      );
      const gaps = [...new Set(gone.filter(({ tookEffect }) => tookEffect).map(({ step }) => step))].sort();
      const keep = sql`UPDATE quadrille.step_log FORCE INDEX (PRIMARY) SET logged_at = NULL
        WHERE (saga_id, step, took_effect) IN (${kept.map(({ sagaId, step }) => tuple([sagaId, step, true]))})`;
      return [
        ...(kept.length > 0 ? [keep] : []),
        ...unlog(gone),
        ...gaps.map((step) => sql`INSERT INTO quadrille.gaps VALUES (${step}) ON DUPLICATE KEY UPDATE step = step`),
      ];
    },
  );
}
