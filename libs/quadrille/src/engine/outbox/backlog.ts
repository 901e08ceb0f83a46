import type { Sql } from '../../drivers/postgres/sql.js';
import { PAUSED } from '../../drivers/postgres/outbox/take.js';
import type { Settings } from '../../model/settings.js';
import { SHARDS } from '../../model/shards.js';

/** What a service can tell about its relay, wherever that runs, from the outbox alone. */
export async function outboxWarnings(sql: Sql, { relay, takeoverAfter }: Settings): Promise<string[]> {
  const [row] = await sql<{ age: number | null; paused: boolean; refused: number }>(
    `SELECT ${PAUSED} AS paused, (SELECT count(*)::int FROM quadrille.refusals) AS refused,
       (SELECT extract(epoch FROM quadrille.now() - min(time))::float8 FROM unnest($1::int[]) AS shards (id),
        LATERAL (SELECT time FROM quadrille.outbox WHERE shard = shards.id ORDER BY seq LIMIT 1) AS oldest) AS age`,
    [SHARDS],
  );
  if (!row || relay === 'debezium') return [];
  if (row.paused) return ['Publishing is paused.'];
  if (row.refused > 0) return [`Kafka refuses the events of ${row.refused} keys. See the table quadrille.refusals.`];
  const age = row.age ?? 0;
  return age * 1000 > 3 * takeoverAfter
    ? [`An event has been in the outbox for ${Math.round(age)} s. Is a relay running?`]
    : [];
}
