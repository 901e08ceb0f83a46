import { BATCH } from '../../sql/batch.js';
import { type Fragment, sql, type Value } from '../fragment.js';
import type { Sql } from '../sql.js';

/** How many events one look at the shards lists. */
const LISTED = 30_000;

export interface Entry {
  readonly seq: number;
  readonly size: number;
}

/**
 * A shard's cursor: the oldest events that were committed at one instant, in order, less those published since.
 *
 * MySQL does not tell which transactions are open, so a relay cannot know that no lower `seq` is still to commit, and
 * has to look from the start of the shard. Each such look steps over the deleted rows that InnoDB has yet to purge, so
 * under a backlog it lists many batches at once. That keeps the order: whatever has to be published before a listed
 * event was committed no later, and so is listed before it. An event that commits late is in the next listing.
 */
export interface Listing {
  readonly entries: readonly Entry[];
}

export interface Batch {
  readonly seqs: number[];
  /** What is left of each listing. */
  readonly cursors: Map<number, Listing>;
  readonly full: boolean;
}

/** Chooses the oldest events of some shards that meet a condition. */
export async function nextBatch(
  db: Sql,
  from: ReadonlyMap<number, Listing | undefined>,
  condition: Value,
): Promise<Batch> {
  const listings = new Map([...from].map(([shard, cursor]) => [shard, cursor?.entries ?? []]));
  const spent = [...listings.keys()].filter((shard) => listings.get(shard)!.length === 0);
  const limit = Math.max(BATCH.events, Math.floor(LISTED / from.size));
  const results = spent.length > 0 ? await db.run(spent.map((shard) => list(shard, limit, condition))) : [];
  for (const [at, { rows }] of results.entries()) {
    const { seqs, sizes } = rows[0] as Record<'seqs' | 'sizes', number[] | null>;
    const entries = (seqs ?? []).map((seq, place) => ({ seq, size: sizes![place]! }));
    listings.set(spent[at]!, entries.sort(inOrder));
  }

  const oldest = [...listings.values()].flatMap((entries) => entries.slice(0, BATCH.events)).sort(inOrder);
  const seqs: number[] = [];
  let bytes = 0;
  for (const { seq, size } of oldest.slice(0, BATCH.events)) {
    if (bytes >= BATCH.bytes) break;
    seqs.push(seq);
    bytes += size;
  }
  const last = seqs.at(-1) ?? 0;
  return {
    seqs,
    cursors: new Map(
      [...listings].map(([shard, entries]) => [shard, { entries: entries.filter(({ seq }) => seq > last) }]),
    ),
    // More may have been committed since an earlier listing was made.
    full: seqs.length === BATCH.events || bytes >= BATCH.bytes || spent.length < from.size,
  };
}

function list(shard: number, limit: number, condition: Value): Fragment {
  return sql`SELECT JSON_ARRAYAGG(seq) AS 'seqs:json', JSON_ARRAYAGG(size) AS 'sizes:json' FROM (
    SELECT seq, size FROM quadrille.outbox AS event FORCE INDEX (by_shard)
    WHERE shard = ${shard} AND ${condition} ORDER BY seq LIMIT ${limit}) AS oldest`;
}

function inOrder(a: Entry, b: Entry): number {
  return a.seq - b.seq;
}
