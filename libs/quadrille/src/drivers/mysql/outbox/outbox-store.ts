import type { OutboxStore } from '../../../ports/outbox-store.js';
import type { Database } from '../database.js';
import { sql } from '../fragment.js';
import { type Listing, nextBatch } from './listing.js';
import { lockShards } from './lock-shards.js';
import { backlog, look } from './look.js';
import { deletePacks, eventsIn, readPacks } from './packs.js';
import { recordRefusals, retryRefused, setAside, unrefused } from './refusals.js';

/** While it waits for the broker, a relay has no transaction open and no row locked, so nobody who emits waits for it. */
export function outboxStore(database: Database): OutboxStore {
  return {
    withBatch: (from, publish) =>
      database.locking(async (db) => {
        const { shards, pause, hasRefusals } = await lockShards(db, [...from.keys()]);
        const listings = new Map(shards.map((shard) => [shard, from.get(shard) as Listing | undefined]));
        const { seqs, cursors, full } = await nextBatch(db, listings);
        const packs = seqs.length > 0 ? await readPacks(db, sql`seq IN (${seqs})`) : [];
        const rows = packs.flatMap(eventsIn);
        const published = await publish(hasRefusals ? await unrefused(db, rows) : rows, pause);

        // Only now that the broker has them are the events gone.
        if (published.sent.length === rows.length) db.add(deletePacks(packs));
        else {
          const sent = new Set(published.sent.map(({ seq }) => seq));
          const left = setAside(rows.filter(({ seq }) => !sent.has(seq)));
          db.add([
            sql`START TRANSACTION`,
            ...deletePacks(packs),
            ...left,
            ...recordRefusals(published.refused),
            sql`COMMIT`,
          ]);
        }
        return { ...published, full, cursors };
      }),
    retryRefused: (shard, publish) => database.locking((db) => retryRefused(db, shard, publish)),
    look: (last) => look(database, last === undefined),
    backlog: () => backlog(database),
    notify: () => undefined, // See `watch`.
  };
}
