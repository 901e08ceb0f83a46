import type { OutboxStore } from '../../../ports/outbox-store.js';
import type { Database } from '../database.js';
import { sql } from '../fragment.js';
import { type Listing, nextBatch } from './listing.js';
import { backlog, look } from './look.js';
import { retryRefused, setAside } from './refusals.js';
import { isRefused, readEvents } from './rows.js';
import { lockShards } from './shards.js';

/** While it waits for the broker, a relay has no transaction open and no row locked, so nobody who emits waits for it. */
export function outboxStore(database: Database): OutboxStore {
  return {
    withBatch: (from, publish) =>
      database.locking(async (db) => {
        const { shards, pause, hasRefusals } = await lockShards(db, [...from.keys()]);
        const mayGo = !hasRefusals || sql`NOT (${isRefused()})`;
        const listings = new Map(shards.map((shard) => [shard, from.get(shard) as Listing | undefined]));
        const { seqs, cursors, full } = await nextBatch(db, listings, mayGo);
        const rows = seqs.length > 0 ? await readEvents(db, sql`seq IN (${seqs}) AND ${mayGo}`) : [];
        const published = await publish(rows, pause);
        // Only now that the broker has them are the events gone.
        db.add(setAside(published));
        return { ...published, full, cursors };
      }),
    retryRefused: (shard, publish) => database.locking((db) => retryRefused(db, shard, publish)),
    look: (last) => look(database, last === undefined),
    backlog: () => backlog(database),
    notify: () => undefined, // See `watch`.
  };
}
