import { SHARDS } from '../../../model/shards.js';
import type { Backlog, OutboxNews } from '../../../ports/outbox-store.js';
import type { Sql } from '../sql.js';
import {
  PAUSED,
  SNAPSHOT,
  type Snapshot,
  snapshotOf,
  type SnapshotRow,
  UNSEEN,
  USE_INDEXES,
  valuesOf,
} from './take.js';

/** Looks for rows that the last look's snapshot could not see. */
export async function look(sql: Sql, last?: Snapshot): Promise<OutboxNews> {
  const emitted = UNSEEN.map((unseen) => `EXISTS (SELECT FROM quadrille.outbox WHERE ${unseen})`);
  const [, row] = (await sql(`SELECT ${USE_INDEXES};
    SELECT ${SNAPSHOT}, ${emitted.join(' OR ')} AS emitted, ${PAUSED} AS paused,
      (SELECT error FROM quadrille.refusals LIMIT 1) AS refusal,
      ARRAY(SELECT DISTINCT shard FROM quadrille.refusals WHERE retry_at <= quadrille.now()) AS retries
    FROM (VALUES (${valuesOf(last)})) AS last (unseen_from, still_open)`)) as [
    object,
    SnapshotRow & Omit<OutboxNews, 'cursor'>,
  ];
  const { paused, refusal, retries } = row;
  return { cursor: snapshotOf(row), emitted: row.emitted || row.server !== last?.server, paused, refusal, retries };
}

export async function backlog(sql: Sql): Promise<Backlog> {
  const [row] = await sql<Backlog>(
    `SELECT ${PAUSED} AS paused, (SELECT count(*)::int FROM quadrille.refusals) AS "refusedKeys",
       (SELECT coalesce(extract(epoch FROM quadrille.now() - min(time))::float8 * 1000, 0) FROM unnest($1::int[]) AS shards (id),
        LATERAL (SELECT time FROM quadrille.outbox WHERE shard = shards.id ORDER BY seq LIMIT 1) AS oldest) AS age`,
    [SHARDS],
  );
  return row!;
}
