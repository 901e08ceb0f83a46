import { limitNameOf } from '../../../model/jobs.js';
import type { PruneOptions } from '../../../ports/store.js';
import type { Sql } from '../sql.js';

const CHUNK = 10_000;

/** It works in chunks, which any number of replicas can take side by side. */
export async function prune(
  sql: Sql,
  { dedupeWindow, compensated, limits = [], debezium }: PruneOptions,
  signal?: AbortSignal,
): Promise<void> {
  const sweep = async (statement: string, values?: unknown[]): Promise<void> => {
    for (let pruned = CHUNK; pruned === CHUNK && !signal?.aborted;) {
      const [row] = await sql<{ pruned: number }>(`${statement} SELECT count(*)::int AS pruned FROM chunk`, values);
      pruned = row?.pruned ?? 0;
    }
  };
  const chunkOf = (table: string, condition: string): string =>
    `chunk AS MATERIALIZED (SELECT ctid FROM quadrille.${table} WHERE ${condition} LIMIT ${CHUNK} FOR UPDATE SKIP LOCKED)`;
  const inChunk = 'ctid = ANY (ARRAY(SELECT ctid FROM chunk))';

  const old = `quadrille.now() - ${dedupeWindow} * interval '1 ms'`;
  const obsolete: Record<string, string> = {
    inbox: `received_at < ${old}`,
    pauses: 'expires_at < quadrille.now()',
  };
  if (debezium) {
    // Debezium reads the log, so a row is not needed once it streams. Until then, its first snapshot needs them all.
    obsolete.outbox = `time < quadrille.now() - interval '1 minute' AND EXISTS (
      SELECT FROM pg_replication_slots WHERE database = current_database() AND slot_name LIKE 'quadrille%' AND active)`;
  }
  for (const [table, condition] of Object.entries(obsolete)) {
    await sweep(`WITH ${chunkOf(table, condition)}, gone AS (DELETE FROM quadrille.${table} WHERE ${inChunk})`);
  }

  const over = `ended AND changed_at < ${old} AND NOT EXISTS (SELECT FROM quadrille.jobs WHERE saga_id = marks.saga_id)`;
  await sweep(
    `WITH ${chunkOf('marks', over)}, gone AS (DELETE FROM quadrille.marks WHERE ${inChunk} RETURNING saga_id, saga),
       state AS (DELETE FROM quadrille.saga_state AS state USING gone
         WHERE state.saga_id = gone.saga_id AND state.saga = gone.saga)`,
  );

  const unlimited = `state = 'held' AND lane IS NULL AND concat(type, ' ', undoes) <> ALL ($1::text[])`;
  await sweep(
    `WITH ${chunkOf('jobs', unlimited)},
       due AS (UPDATE quadrille.jobs SET state = 'waiting', due_at = quadrille.now() WHERE ${inChunk})`,
    [limits.map(limitNameOf)],
  );

  // An effect that can now be undone is remembered until it is. Forgetting any other leaves a gap in its step's log.
  const needed = 'took_effect AND step = ANY ($1::text[])';
  await sweep(
    `WITH ${chunkOf('step_log', `logged_at < ${old}`)},
       kept AS (UPDATE quadrille.step_log SET logged_at = 'infinity' WHERE ${inChunk} AND ${needed}),
       gone AS (DELETE FROM quadrille.step_log WHERE ${inChunk} AND NOT (${needed}) RETURNING step, took_effect),
       gaps AS (INSERT INTO quadrille.gaps SELECT DISTINCT step FROM gone WHERE took_effect ON CONFLICT DO NOTHING)`,
    [compensated],
  );
}
