import { shardOf } from '../../../model/shards.js';
import type { OutboxRow, Publish, PublishedBatch, RefusedRow } from '../../../ports/outbox-store.js';
import { storable } from '../../../util/text.js';
import { BATCH } from '../../sql/batch.js';
import { inTransaction } from '../database.js';
import { deleteByKey, type Fragment, inChunks, inGroups, sql, tuple } from '../fragment.js';
import type { Script, Sql } from '../sql.js';
import { batchOf, type Entry } from './listing.js';
import { lockShards } from './lock-shards.js';
import { eventsIn, linesOf, PACK, type Pack } from './packs.js';

// The events of a refused key move from their packs to `set_aside`, as ordinary passes come to them. So those passes
// never meet them again, and all that is set aside for a key is older than all that the outbox has for it.

/** The wait before the next try is this, plus as long as the refusal has lasted, up to `MAX_WAIT`. */
const FIRST_WAIT = 1000;
const MAX_WAIT = 60_000;

/** To follow FROM: each `event` that is set aside, with the `refusal` of its key. */
export const SET_ASIDE = sql`quadrille.set_aside AS event JOIN quadrille.refusals AS refusal USING (topic, saga_id)`;

/** Those whose keys are not refused. */
export async function unrefused(db: Sql, rows: readonly OutboxRow[]): Promise<OutboxRow[]> {
  if (rows.length === 0) return [];
  const refusals = await db.rows<{ topic: string; key: string }>(
    sql`SELECT topic, saga_id AS 'key' FROM quadrille.refusals
      WHERE (topic, saga_id) IN (${rows.map(({ topic, key }) => tuple([topic, key]))})`,
  );
  const refused = new Set(refusals.map(({ topic, key }) => `${topic} ${key}`));
  return rows.filter(({ topic, key }) => !refused.has(`${topic} ${key}`));
}

export function setAside(rows: readonly OutboxRow[]): Fragment[] {
  return inChunks(
    rows.map((row) =>
      tuple([Date.parse(row.time), Buffer.byteLength(row.payload), row.id, row.topic, row.key, row.type, linesOf(row)]),
    ),
    (values) => sql`INSERT INTO quadrille.set_aside (time, size, id, topic, saga_id, type, body) VALUES ${values}`,
  );
}

export function recordRefusals(refused: readonly RefusedRow[]): Fragment[] {
  return inChunks(
    refused.map(({ row: { topic, key, id }, error }) =>
      tuple([
        topic,
        key,
        shardOf(key),
        id,
        storable(error, 1000),
        sql`quadrille.now(), quadrille.now() + ${FIRST_WAIT}`,
      ]),
    ),
    (
      values,
    ) => sql`INSERT INTO quadrille.refusals (topic, saga_id, shard, event_id, error, since, retry_at) VALUES ${values} AS new
      ON DUPLICATE KEY UPDATE event_id = new.event_id, error = new.error,
        retry_at = new.retry_at + LEAST(quadrille.now() - quadrille.refusals.since, ${MAX_WAIT})`,
  );
}

export function deleteSetAside(seqs: readonly number[]): Fragment {
  return deleteByKey(sql`quadrille.set_aside`, sql`seq IN (${seqs})`);
}

/** Tries again the refused keys whose time has come. It gives a key back only when nothing is set aside for it. */
export async function retryRefused(db: Script, shard: number, publish: Publish): Promise<PublishedBatch | undefined> {
  const { shards, pause } = await lockShards(db, [shard]);
  if (shards.length === 0) return void (await publish([], pause));
  const { seqs, full } = batchOf(
    await db.rows<Entry>(
      sql`SELECT seq, 1 AS events, size FROM ${SET_ASIDE} WHERE shard = ${shard} AND retry_at <= quadrille.now()
        ORDER BY seq LIMIT ${BATCH.events}`,
    ),
  );
  const packs = await db.rows<Pack>(sql`SELECT ${PACK} FROM quadrille.set_aside WHERE seq IN (${seqs}) ORDER BY seq`);
  const rows = packs.flatMap(eventsIn);
  const published = await publish(rows, pause);
  const sent = new Set(published.sent.map(({ seq }) => seq));

  await inTransaction(db, async () => {
    const refusals = await db.rows<{ topic: string; key: string; isEmpty: boolean; isLater: boolean }>(
      deleteSetAside(packs.filter((_, at) => sent.has(rows[at]!.seq)).map(({ seq }) => seq)),
      sql`SELECT topic, saga_id AS 'key', retry_at > quadrille.now() AS 'isLater:bool',
          (SELECT 1 FROM quadrille.set_aside WHERE saga_id = refusal.saga_id AND topic = refusal.topic LIMIT 1) IS NULL AS 'isEmpty:bool'
        FROM quadrille.refusals AS refusal WHERE shard = ${shard}`,
    );
    // When one key of a topic gets through, the cause has probably been fixed for the others.
    const mended = new Set(published.sent.map(({ topic }) => topic));
    const change = (some: typeof refusals, statementOf: (condition: Fragment) => Fragment): Fragment[] =>
      inGroups(some).map((group) =>
        statementOf(sql`(topic, saga_id) IN (${group.map(({ topic, key }) => tuple([topic, key]))})`),
      );
    db.add([
      ...change(
        refusals.filter(({ topic, isLater }) => isLater && mended.has(topic)),
        (these) => sql`UPDATE quadrille.refusals FORCE INDEX (PRIMARY) SET retry_at = quadrille.now() WHERE ${these}`,
      ),
      ...recordRefusals(published.refused),
      ...change(
        refusals.filter(({ isEmpty }) => isEmpty),
        (these) => deleteByKey(sql`quadrille.refusals`, sql`${these}`),
      ),
    ]);
  });
  return { ...published, full };
}
