import { BATCH } from '../../sql/batch.js';
import { sql } from '../fragment.js';
import type { Sql } from '../sql.js';

/** How many packs one look at the shards lists. */
const LISTED = 30_000;

export interface Entry {
  readonly seq: number;
  readonly events: number;
  readonly size: number;
}

/**
 * A shard's cursor: the oldest packs that were committed at one instant, in order, less those published since.
 *
 * MySQL does not tell which transactions are open, so a relay cannot know that no lower `seq` is still to commit, and
 * has to look from the start of the outbox. Each such look steps over the deleted rows that InnoDB has yet to purge, so
 * under a backlog it lists many batches at once. That keeps the order: whatever has to be published before a listed
 * event was committed no later, and so is listed before it. An event that commits late is in the next listing.
 */
export interface Listing {
  readonly entries: readonly Entry[];
}

export interface Batch {
  readonly seqs: number[];
  readonly full: boolean;
}

/** Chooses the oldest packs of some shards. `cursors` has what is left of each listing. */
export async function nextBatch(
  db: Sql,
  from: ReadonlyMap<number, Listing | undefined>,
): Promise<Batch & { cursors: Map<number, Listing> }> {
  const listings = new Map([...from].map(([shard, cursor]) => [shard, cursor?.entries ?? []]));
  const spent = [...listings.keys()].filter((shard) => listings.get(shard)!.length === 0);
  for (const [shard, entries] of Map.groupBy(await list(db, spent), ({ shard }) => shard)) listings.set(shard, entries);

  const { seqs, full } = batchOf(
    [...listings.values()].flatMap((entries) => entries.slice(0, BATCH.events)).sort(inOrder),
  );
  const last = seqs.at(-1) ?? 0;
  return {
    seqs,
    cursors: new Map(
      [...listings].map(([shard, entries]) => [shard, { entries: entries.filter(({ seq }) => seq > last) }]),
    ),
    // More may have been committed since an earlier listing was made.
    full: full || spent.length < from.size,
  };
}

/** The first of these that fill a batch. */
export function batchOf(entries: readonly Entry[]): Batch {
  const seqs: number[] = [];
  let [events, bytes] = [0, 0];
  for (const entry of entries) {
    seqs.push(entry.seq);
    events += entry.events;
    bytes += entry.size;
    if (events >= BATCH.events || bytes >= BATCH.bytes) return { seqs, full: true };
  }
  return { seqs, full: false };
}

/** In order. It passes over the packs of other shards, which is cheaper than keeping an index by shard. */
async function list(db: Sql, shards: readonly number[]): Promise<(Entry & { shard: number })[]> {
  if (shards.length === 0) return [];
  // As one value, which mysql2 reads much faster than as many rows.
  const { entries } = await db.row<{ entries: [number, number, number, number][] | null }>(
    sql`SELECT JSON_ARRAYAGG(JSON_ARRAY(seq, shard, events, size)) AS 'entries:json' FROM (
      SELECT seq, shard, events, size FROM quadrille.outbox WHERE shard IN (${shards}) ORDER BY seq LIMIT ${LISTED}) AS oldest`,
  );
  return (entries ?? []).map(([seq, shard, events, size]) => ({ seq, shard, events, size })).sort(inOrder);
}

function inOrder(a: Entry, b: Entry): number {
  return a.seq - b.seq;
}
