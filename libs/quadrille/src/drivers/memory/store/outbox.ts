import type { NewEvent } from '../../../model/events/write.js';
import { shardOf } from '../../../model/shards.js';
import {
  outboxContentOf,
  type OutboxRow,
  type OutboxStore,
  type Publish,
  type PublishedBatch,
} from '../../../ports/outbox-store.js';
import { bySeq } from '../../../util/by-seq.js';
import { keyOf, type Tables } from './tables.js';

const BATCH = 1000;
const RETRY = { first: 1000, growth: 60_000 };

/** It reads the whole outbox every time, so its cursors for shards hold nothing. */
export function outboxStore(tables: Tables): OutboxStore {
  const { outbox, refusals, pauses, now } = tables;
  const busy = new Set<number>();
  const isPaused = (): boolean => pauses.some((end) => end > now());

  /** Holds those of the shards that are to be had, while it publishes a batch of their `wanted` events. */
  async function pass(
    asked: readonly number[],
    wanted: (row: OutboxRow) => boolean,
    publish: Publish,
  ): Promise<PublishedBatch & { shards: number[] }> {
    const paused = isPaused();
    const shards = asked.filter((shard) => !paused && !busy.has(shard));
    const all = [...outbox].filter((row) => shards.includes(shardOf(row.key)) && wanted(row));
    for (const shard of shards) busy.add(shard);
    try {
      const { sent, refused } = await publish(all.sort(bySeq).slice(0, BATCH), { paused, mark: String(pauses.length) });
      for (const row of sent) outbox.delete(row);
      for (const { row, error } of refused) {
        const since = refusals.get(refusalKey(row))?.since ?? now();
        const retryAt = now() + RETRY.first + Math.min(now() - since, RETRY.growth);
        refusals.set(refusalKey(row), { shard: shardOf(row.key), error, since, retryAt });
      }
      return { sent, refused, full: all.length >= BATCH, shards };
    } finally {
      for (const shard of shards) busy.delete(shard);
    }
  }

  return {
    async withBatch(from, publish) {
      const { shards, ...batch } = await pass([...from.keys()], (row) => !refusals.has(refusalKey(row)), publish);
      return { ...batch, cursors: new Map(shards.map((shard) => [shard, {}])) };
    },
    async retryRefused(shard, publish) {
      const isDue = (row: OutboxRow): boolean => (refusals.get(refusalKey(row))?.retryAt ?? Infinity) <= now();
      const { shards, ...batch } = await pass([shard], isDue, publish);
      const left = new Set([...outbox].map(refusalKey));
      for (const key of refusals.keys()) if (!left.has(key)) refusals.delete(key);
      return shards.length > 0 ? batch : undefined;
    },
    async look(last?: { emitted?: number }) {
      const refused = [...refusals.values()];
      return {
        cursor: { emitted: tables.emitted },
        emitted: last?.emitted !== tables.emitted,
        paused: isPaused(),
        refusal: refused[0]?.error ?? null,
        retries: [...new Set(refused.filter(({ retryAt }) => retryAt <= now()).map(({ shard }) => shard))],
      };
    },
    async backlog() {
      const oldest = [...outbox].reduce((min, { time }) => Math.min(min, Date.parse(time)), now());
      return { paused: isPaused(), refusedKeys: refusals.size, age: now() - oldest };
    },
    notify(): void {}, // No other process can see this store.
  };
}

export function outboxRowOf(event: NewEvent, tables: Tables): OutboxRow {
  return { seq: tables.nextSeq(), time: new Date(tables.now()).toISOString(), ...outboxContentOf(event) };
}

function refusalKey({ topic, key }: OutboxRow): string {
  return keyOf(topic, key);
}
