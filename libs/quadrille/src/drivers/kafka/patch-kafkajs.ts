import { promisify } from 'node:util';
import { zstdCompress, zstdDecompress } from 'node:zlib';
import kafkajs from 'kafkajs';
import lz4 from 'lz4js';
import snappy from 'snappyjs';
import { requestQueuePrototype, runnerPrototype } from './internals.js';

const { CompressionCodecs, CompressionTypes } = kafkajs;

let patched = false;

/** Fixes what kafkajs 2.2.4 gets wrong. It has no per-client hooks for these, so this holds for the whole process. */
export function patchKafkajs(): void {
  if (patched) return;
  patched = true;
  stopIdleTimer();
  stopOrphanedFetchers();
  addCodec(CompressionTypes.Snappy, (bytes) => snappy.compress(bytes), unsnappy);
  addCodec(CompressionTypes.LZ4, lz4.compress, lz4.decompress);
  addCodec(CompressionTypes.ZSTD, promisify(zstdCompress), promisify(zstdDecompress));
}

/** Every connection re-arms a timer with a negative delay for ever. It is needed only while requests are queued. */
function stopIdleTimer(): void {
  const prototype = requestQueuePrototype();
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

/**
 * When a broker comes or goes, a consumer waits for its fetchers and makes new ones, even if it was stopped meanwhile.
 * Those would fetch nothing, over and over and with no I/O in between, and the process would never run anything else.
 */
function stopOrphanedFetchers(): void {
  const prototype = runnerPrototype();
  const fetch = prototype.fetch;
  prototype.fetch = function (nodeId): Promise<unknown[]> {
    if (!this.running) void this.fetchManager.stop();
    return fetch.call(this, nodeId);
  };
}

type Transform = (bytes: Buffer) => Uint8Array | Promise<Uint8Array>;

/** Without its codec, one batch from another language's producer would stop a consumer for good. */
function addCodec(type: keyof typeof CompressionCodecs, compress: Transform, decompress: Transform): void {
  try {
    (CompressionCodecs[type] as () => unknown)(); // Throws unless the application has registered its own.
  } catch {
    CompressionCodecs[type] = (): object => ({
      compress: async ({ buffer }: { buffer: Buffer }) => Buffer.from(await compress(buffer)),
      decompress: async (buffer: Buffer) => Buffer.from(await decompress(buffer)),
    });
  }
}

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

/** Java frames snappy as a header and length-prefixed blocks; librdkafka sends one bare block. */
function unsnappy(bytes: Buffer): Buffer {
  if (!XERIAL_MAGIC.equals(bytes.subarray(0, XERIAL_MAGIC.length))) return snappy.uncompress(bytes);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(snappy.uncompress(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}
