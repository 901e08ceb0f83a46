import type { Pool } from 'pg';
import type { OutboxStore } from '../../../ports/outbox-store.js';
import { preparedOnPool, sendPrepared, sqlOnPool, withConnection } from '../sql.js';
import { backlog, look } from './look.js';
import { Notifier } from './notify.js';
import { retryRefused, setAside } from './refusals.js';
import { RelayCalls } from './relay-calls.js';
import type { Snapshot } from './snapshot.js';
import { type ShardCursor, take } from './take.js';

/** It works on every version of the schema: a relay may be upgraded before the services that it publishes for. */
export function outboxStore(
  pool: Pool,
  takeoverAfter: number,
  notifier = new Notifier(preparedOnPool(pool, takeoverAfter)),
): OutboxStore {
  const sql = sqlOnPool(pool, takeoverAfter);
  const calls = new RelayCalls();
  return {
    withBatch: (from, publish) =>
      withConnection(pool, takeoverAfter, async (sql) => {
        const { rows, cursors, full, pause } = await take(
          sql,
          calls,
          from as ReadonlyMap<number, ShardCursor | undefined>,
          takeoverAfter,
        );
        const published = await publish(rows, pause);
        if (published.refused.length > 0) {
          // They go back into the outbox, where they hold up only their own keys.
          await sql('ROLLBACK TO taken');
          await setAside(sql, [...cursors.keys()], published);
        }
        // Only now that the broker has them are the events gone.
        await sendPrepared(sql, 'COMMIT');
        return { ...published, full, cursors };
      }),
    retryRefused: (shard, publish) =>
      withConnection(pool, takeoverAfter, (sql) => retryRefused(sql, calls, shard, takeoverAfter, publish)),
    look: (last) => withConnection(pool, takeoverAfter, (sql) => look(sql, calls, last as Snapshot | undefined)),
    backlog: () => backlog(sql),
    notify: (shards) => notifier.notify(shards),
  };
}
