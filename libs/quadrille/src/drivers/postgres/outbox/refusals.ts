import type { OutboxRow, Publish, Published, PublishedBatch } from '../../../ports/outbox-store.js';
import { storable } from '../../../util/text.js';
import { BATCH } from '../../sql/batch.js';
import type { Sql } from '../sql.js';
import { COLUMNS, isFull } from './batch.js';
import { type RelayCalls, rowWith } from './relay-calls.js';
import type { LockedShards } from './take.js';

/** Deletes what was sent, and records the refused keys, which ordinary passes then leave alone. */
export async function setAside(sql: Sql, shards: readonly number[], { sent, refused }: Published): Promise<void> {
  // The wait before the next try is as long as the refusal has lasted, between a second and a minute.
  await sql(
    `WITH sent AS (DELETE FROM quadrille.outbox WHERE shard = ANY ($1) AND seq = ANY ($2))
     INSERT INTO quadrille.refusals AS old (topic, key, event_id, shard, error, retry_at)
     SELECT oldest.*, error, quadrille.now() + interval '1 second'
     FROM unnest($3::bigint[], $4::text[]) AS refused (seq, error), LATERAL (
       SELECT aggregatetype, aggregateid, id, shard FROM quadrille.outbox
       WHERE shard = ANY ($1) AND seq = refused.seq OFFSET 0) AS oldest
     ON CONFLICT (topic, key) DO UPDATE SET event_id = excluded.event_id, error = excluded.error,
       retry_at = excluded.retry_at + least(quadrille.now() - old.since, interval '1 minute')`,
    [
      shards,
      sent.map(({ seq }) => seq),
      refused.map(({ row }) => row.seq),
      refused.map(({ error }) => storable(error, 1000)),
    ],
  );
}

/**
 * Tries again the refused keys whose time has come. Only this publishes a refused key's events, and it gives a key back
 * only when none is left, so no relay's cursor can have passed one.
 */
export async function retryRefused(
  sql: Sql,
  calls: RelayCalls,
  shard: number,
  takeoverAfter: number,
  publish: Publish,
): Promise<PublishedBatch | undefined> {
  const answer = await calls.send(sql, [
    'BEGIN ISOLATION LEVEL READ COMMITTED',
    ['lock_shards', { shards: [shard], takeover_after: takeoverAfter }],
  ]);
  const { shards, paused, mark } = rowWith<LockedShards>('shards', answer);
  const rows = shards.length > 0 ? await oldestDue(sql, shard) : [];
  const outcome = { ...(await publish(rows, { paused, mark })), full: isFull(rows) };
  if (shards.length === 0) return void (await sql('COMMIT'));
  if (outcome.sent.length > 0) await bringForward(sql, shard, outcome.sent);
  await setAside(sql, shards, outcome);
  if (!outcome.full) await giveBackEmptyKeys(sql, shard);
  await sql('COMMIT');
  return outcome;
}

/** `OFFSET 0` keeps each row's refusal one look in the index. */
function oldestDue(sql: Sql, shard: number): Promise<(OutboxRow & { size: number })[]> {
  return sql(
    `SELECT ${COLUMNS}, size FROM (
       SELECT *, sum(size) OVER (ORDER BY seq ROWS UNBOUNDED PRECEDING) - size AS before FROM quadrille.outbox
       WHERE shard = $1 AND EXISTS (SELECT FROM quadrille.refusals
         WHERE topic = aggregatetype AND key = aggregateid AND retry_at <= quadrille.now() OFFSET 0)
       ORDER BY seq LIMIT ${BATCH.events}
     ) AS outbox WHERE before < ${BATCH.bytes} ORDER BY outbox.seq`,
    [shard],
  );
}

/** When one key of a topic gets through, the cause has probably been fixed for the others. */
async function bringForward(sql: Sql, shard: number, sent: readonly OutboxRow[]): Promise<void> {
  await sql(
    `UPDATE quadrille.refusals SET retry_at = quadrille.now()
     WHERE shard = $1 AND topic = ANY ($2) AND retry_at > quadrille.now()`,
    [shard, [...new Set(sent.map(({ topic }) => topic))]],
  );
}

/** The outbox has no index by key. `EXCEPT` reads each table once, where a join's plan would depend on statistics. */
async function giveBackEmptyKeys(sql: Sql, shard: number): Promise<void> {
  await sql(
    `DELETE FROM quadrille.refusals WHERE ctid = ANY (ARRAY(
       SELECT (SELECT ctid FROM quadrille.refusals WHERE topic = empty.topic AND key = empty.key) FROM (
         SELECT topic, key FROM quadrille.refusals WHERE shard = $1
         EXCEPT SELECT aggregatetype, aggregateid FROM quadrille.outbox WHERE shard = $1) AS empty))`,
    [shard],
  );
}
