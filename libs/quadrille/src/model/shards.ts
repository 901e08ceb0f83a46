import { crc32 } from 'node:zlib';

/** The parts of an outbox, unless it has been given more. A key is in one shard, and one relay at a time works on a shard. */
export const SHARDS: readonly number[] = [0, 1, 2, 3];

export const MAX_SHARDS = 64;

export function shardIds(count: number): number[] {
  return Array.from({ length: count }, (_, id) => id);
}

export function shardOf(key: string): number {
  return crc32(key) % SHARDS.length;
}

export function shardsOf(events: readonly { readonly key: string }[]): Set<number> {
  return new Set(events.map(({ key }) => shardOf(key)));
}
