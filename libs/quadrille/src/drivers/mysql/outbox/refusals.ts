import type { Publish, Published, PublishedBatch } from '../../../ports/outbox-store.js';
import { storable } from '../../../util/text.js';
import { inTransaction } from '../database.js';
import { type Fragment, inChunks, sql, tuple } from '../fragment.js';
import type { Script } from '../sql.js';
import { nextBatch } from './listing.js';
import { deleteEvents, isRefused, readEvents } from './rows.js';
import { lockShards, shardCount } from './shards.js';

/** The wait before the next try is this, plus as long as the refusal has lasted, up to `MAX_WAIT`. */
const FIRST_WAIT = 1000;
const MAX_WAIT = 60_000;

/** Deletes what was sent, and records the refused keys, which ordinary passes then leave alone. */
export function setAside({ sent, refused }: Published): Fragment[] {
  const rows = refused.map(({ row, error }) =>
    tuple([
      row.topic,
      row.key,
      row.id,
      storable(error, 1000),
      sql`quadrille.now()`,
      sql`quadrille.now() + ${FIRST_WAIT}`,
    ]),
  );
  return [
    ...deleteEvents(sent),
    ...inChunks(
      rows,
      (
        values,
      ) => sql`INSERT INTO quadrille.refusals (topic, saga_id, event_id, error, since, retry_at) VALUES ${values} AS new
        ON DUPLICATE KEY UPDATE event_id = new.event_id, error = new.error,
          retry_at = new.retry_at + LEAST(quadrille.now() - quadrille.refusals.since, ${MAX_WAIT})`,
    ),
  ];
}

/** Tries again the refused keys whose time has come. It gives a key back only when none of its events is left. */
export async function retryRefused(db: Script, shard: number, publish: Publish): Promise<PublishedBatch | undefined> {
  const { shards, pause } = await lockShards(db, [shard]);
  if (shards.length === 0) return void (await publish([], pause));
  const { seqs, full } = await nextBatch(
    db,
    new Map([[shard, undefined]]),
    isRefused(sql`retry_at <= quadrille.now()`),
  );
  const published = await publish(await readEvents(db, sql`seq IN (${seqs})`), pause);

  const { count } = await db.row<{ count: number }>(sql`SELECT ${shardCount(db.tables)} AS count`);
  const ofShard = sql`CRC32(saga_id) % ${count} = ${shard}`;
  await inTransaction(db, async () => {
    // When one key of a topic gets through, the cause has probably been fixed for the others.
    db.add([
      sql`UPDATE quadrille.refusals SET retry_at = quadrille.now()
        WHERE topic IN (${[...new Set(published.sent.map(({ topic }) => topic))]}) AND ${ofShard} AND retry_at > quadrille.now()`,
      ...setAside(published),
    ]);
    if (full) return;
    const empty = await db.rows<{ topic: string; sagaId: string }>(
      sql`SELECT topic, saga_id AS sagaId FROM quadrille.refusals WHERE ${ofShard}
        EXCEPT SELECT topic, saga_id FROM quadrille.outbox WHERE shard = ${shard}`,
    );
    db.add(
      empty.map(
        ({ topic, sagaId }) => sql`DELETE FROM quadrille.refusals WHERE topic = ${topic} AND saga_id = ${sagaId}`,
      ),
    );
  });
  return { ...published, full };
}
