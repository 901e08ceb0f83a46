import { crc32 } from 'node:zlib';

/** The parts of an outbox. A key always falls in the same shard, and one relay at a time works on a shard. */
export const SHARDS: readonly number[] = [0, 1, 2, 3];

export function shardOf(key: string): number {
  return crc32(key) % SHARDS.length;
}

export function shardsOf(events: readonly { readonly key: string }[]): Set<number> {
  return new Set(events.map(({ key }) => shardOf(key)));
}
