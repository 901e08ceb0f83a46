import { SHARDS } from '../../../model/shards.js';
import type { Backlog, OutboxNews } from '../../../ports/outbox-store.js';
import { pause } from '../../../util/waiting.js';
import { sql } from '../fragment.js';
import type { Sql } from '../sql.js';
import { isRefused } from './rows.js';
import { IS_PAUSED, shardCount } from './shards.js';

/** Milliseconds between the looks of `watch`: just after it has seen a change, and once all has been quiet for a while. */
const WATCH_INTERVAL = { busy: 5, quiet: 50, quietAfter: 2000, failed: 1000 };

/** Any event that waits is news, since nothing tells when it was committed. */
export async function look(db: Sql, isFirst: boolean): Promise<OutboxNews> {
  const count = shardCount(db.tables);
  const [state, due] = await db.run([
    sql`SELECT EXISTS (SELECT 1 FROM quadrille.outbox AS event WHERE NOT (${isRefused()})) AS 'emitted:bool',
      ${IS_PAUSED} AS 'paused:bool', (SELECT error FROM quadrille.refusals LIMIT 1) AS refusal, @shards := ${count} AS shards`,
    sql`SELECT DISTINCT CRC32(saga_id) % @shards AS shard FROM quadrille.refusals WHERE retry_at <= quadrille.now()`,
  ]);
  const { emitted, shards, ...rest } = state!.rows[0] as Pick<OutboxNews, 'emitted' | 'paused' | 'refusal'> & {
    shards: number;
  };
  return {
    ...rest,
    cursor: {},
    emitted: emitted || isFirst,
    retries: (due!.rows as { shard: number }[]).map(({ shard }) => shard),
    shards: shards > SHARDS.length ? shards : undefined,
  };
}

export function backlog(db: Sql): Promise<Backlog> {
  return db.row(
    sql`SELECT ${IS_PAUSED} AS 'paused:bool', (SELECT COUNT(*) FROM quadrille.refusals) AS refusedKeys,
      COALESCE(quadrille.now() - (SELECT time FROM quadrille.outbox ORDER BY seq LIMIT 1), 0) AS age`,
  );
}

/**
 * MySQL has no way for a service to notify a relay in another process. So that relay watches the two ends of the outbox,
 * until the signal aborts. It fails quietly, because polling finds the same events.
 */
export async function watch(db: Sql, wake: (shards: Iterable<number>) => void, signal: AbortSignal): Promise<void> {
  const { busy, quiet, quietAfter, failed } = WATCH_INTERVAL;
  let last: string | null = null;
  let changedAt = -Infinity;
  while (!signal.aborted) {
    const ends = await db
      .row<{ ends: string | null }>(sql`SELECT CONCAT(MIN(seq), ' ', MAX(seq)) AS ends FROM quadrille.outbox`)
      .then(
        (row) => row.ends,
        () => undefined,
      );
    if (ends && ends !== last) {
      changedAt = performance.now();
      wake(SHARDS);
    }
    last = ends ?? null;
    await pause(ends === undefined ? failed : performance.now() - changedAt < quietAfter ? busy : quiet, signal);
  }
}
