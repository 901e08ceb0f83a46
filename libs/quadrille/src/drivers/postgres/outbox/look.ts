import { SHARDS } from '../../../model/shards.js';
import type { Backlog, OutboxNews } from '../../../ports/outbox-store.js';
import type { Sql } from '../sql.js';
import { type RelayCalls, rowWith } from './relay-calls.js';
import { CHOSEN_SHARDS } from './shards.js';
import { type Snapshot, snapshotOf, type SnapshotRow, unseenBy } from './snapshot.js';

/** Looks for rows that the last look's snapshot could not see. */
export async function look(sql: Sql, calls: RelayCalls, last?: Snapshot): Promise<OutboxNews> {
  const answer = await calls.send(sql, [['outbox_news', unseenBy(last)], `SELECT ${CHOSEN_SHARDS} AS chosen`]);
  const row = rowWith<SnapshotRow & Omit<OutboxNews, 'cursor'>>('emitted', answer);
  const { paused, refusal, retries } = row;
  const shards = rowWith<{ chosen: number | null }>('chosen', answer).chosen ?? undefined;
  return {
    cursor: snapshotOf(row),
    emitted: row.emitted || row.server !== last?.server,
    paused,
    refusal,
    retries,
    shards,
  };
}

export async function backlog(sql: Sql): Promise<Backlog> {
  const [row] = await sql<Backlog>(
    `SELECT EXISTS (SELECT FROM quadrille.pauses WHERE expires_at > quadrille.now()) AS paused,
       (SELECT count(*)::int FROM quadrille.refusals) AS "refusedKeys",
       (SELECT coalesce(extract(epoch FROM quadrille.now() - min(time))::float8 * 1000, 0) 
        FROM generate_series(0, coalesce(${CHOSEN_SHARDS}, $1) - 1) AS shards (id),
        LATERAL (SELECT time FROM quadrille.outbox WHERE shard = shards.id ORDER BY seq LIMIT 1) AS oldest) AS age`,
    [SHARDS.length],
  );
  return row!;
}
