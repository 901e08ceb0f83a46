import { SHARDS } from '../../../model/shards.js';
import type { Backlog, OutboxNews } from '../../../ports/outbox-store.js';
import { pause } from '../../../util/waiting.js';
import { sql } from '../fragment.js';
import type { Sql } from '../sql.js';
import { IS_PAUSED } from './lock-shards.js';

/** Milliseconds between the looks of `watch`: just after it has seen a change, and once all has been quiet for a while. */
const WATCH_INTERVAL = { busy: 5, quiet: 50, quietAfter: 2000, failed: 1000 };

/** SQL for the age of the oldest event that is not published, or null. */
export const OLDEST = sql`quadrille.now() - (SELECT MIN(time) FROM (
  (SELECT time FROM quadrille.outbox ORDER BY seq LIMIT 1) UNION ALL (SELECT time FROM quadrille.set_aside ORDER BY seq LIMIT 1)
) AS oldest)`;

/** Any event that waits is news, since nothing tells when it was committed. */
export async function look(db: Sql, isFirst: boolean): Promise<OutboxNews> {
  const [state, due] = await db.run([
    sql`SELECT ${isFirst} OR EXISTS (SELECT 1 FROM quadrille.outbox) AS 'emitted:bool', ${IS_PAUSED} AS 'paused:bool',
      (SELECT error FROM quadrille.refusals LIMIT 1) AS refusal`,
    sql`SELECT DISTINCT shard FROM quadrille.refusals WHERE retry_at <= quadrille.now()`,
  ]);
  return {
    ...(state!.rows[0] as Pick<OutboxNews, 'emitted' | 'paused' | 'refusal'>),
    cursor: {},
    retries: (due!.rows as { shard: number }[]).map(({ shard }) => shard),
  };
}

export function backlog(db: Sql): Promise<Backlog> {
  return db.row(
    sql`SELECT ${IS_PAUSED} AS 'paused:bool', (SELECT COUNT(*) FROM quadrille.refusals) AS refusedKeys,
      COALESCE(${OLDEST}, 0) AS age`,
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
    const began = performance.now();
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
    const now = performance.now();
    // A look is slow while InnoDB cannot purge, and must then not keep the server busy.
    const interval = Math.max(now - changedAt < quietAfter ? busy : quiet, Math.min(failed, 4 * (now - began)));
    await pause(ends === undefined ? failed : interval, signal);
  }
}
