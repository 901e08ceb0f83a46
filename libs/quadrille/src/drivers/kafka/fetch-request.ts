import { setTimeout as sleep } from 'node:timers/promises';
import type { Broker } from 'kafkajs';
import { type AbortedTransaction, hideAborted } from './aborted.js';
import { exchangeOf, type FetchedRecord, send, setBody, supports } from './internals.js';
import { Reader } from './reader.js';
import { readRecords } from './records.js';
import { rotated } from './rotated.js';
import { Writer } from './writer.js';

/** Kafka 3.1 and later have it. It names topics by id, where kafkajs's version 11 goes by name. */
const VERSION = 13;
/** UNKNOWN_TOPIC_OR_PARTITION, TOPIC_AUTHORIZATION_FAILED, UNKNOWN_TOPIC_ID and INCONSISTENT_TOPIC_ID. */
const TOPIC_GONE = [3, 29, 100, 103];
const TOPIC_GONE_WAIT = 50;

type Request = Parameters<Broker['fetch']>[0];

interface FetchedPartition {
  readonly partition: number;
  readonly errorCode: number;
  readonly highWatermark: string;
  readonly preferredReadReplica: number;
  abortedTransactions?: AbortedTransaction[];
  messages: FetchedRecord[];
}

export interface Answer {
  readonly clientSideThrottleTime: number;
  readonly responses: { readonly topicName: string; partitions: FetchedPartition[] }[];
}

export interface BoundTopics {
  readonly ids: ReadonlyMap<string, string | undefined>;
  /** A broker no longer has the topic, or does not let it be read. The other topics are read on. */
  gone?(topic: string): void;
}

/**
 * Takes the place of kafkajs's fetch. It reads the topics that have these very ids: one that is deleted and made again
 * has a new id, whereas by name the old offset would be applied to it.
 */
export async function fetch(broker: Broker, request: Request, bound: BoundTopics): Promise<Answer> {
  // A broker fills its answer in the order asked, so no partition may always come last.
  const topics = rotated(request.topics).map((one) => ({ ...one, partitions: rotated(one.partitions) }));
  const exchange = exchangeOf<Answer>(broker, 'Fetch', { ...request, topics });
  const ids = topics.flatMap(({ topic }) => bound.ids.get(topic) ?? []);
  if (ids.length === topics.length && supports(broker, 'Fetch', VERSION)) {
    setBody(exchange, encode({ ...request, topics }, ids), VERSION);
    const nameOf = (id: string): string => topics[ids.indexOf(id)]!.topic;
    exchange.response = { ...exchange.response, decode: (bytes) => decode(bytes, nameOf) };
  }
  const answer = await send(broker, exchange);

  let [gone, records] = [false, 0];
  for (const topic of answer.responses) {
    const readable = topic.partitions.filter(({ errorCode }) => !TOPIC_GONE.includes(errorCode));
    if (readable.length < topic.partitions.length) {
      gone = true;
      bound.gone?.(topic.topicName);
    }
    // kafkajs would make a batch of each empty partition, and queue that for a worker.
    topic.partitions = readable.filter(({ errorCode, messages }) => errorCode !== 0 || messages.length > 0);
    for (const partition of topic.partitions) {
      hideAborted(partition.messages, partition.abortedTransactions ?? []);
      partition.abortedTransactions = [];
      records += partition.messages.length;
    }
  }
  // A broker answers at once when it has an error to report, so the consumer would spin.
  if (gone && records === 0) await sleep(TOPIC_GONE_WAIT);
  return exchange.response.parse(answer);
}

function encode({ maxWaitTime = 0, minBytes = 1, maxBytes = 0, topics }: Request, ids: readonly string[]): Buffer {
  const out = new Writer(topics.reduce((bytes, { partitions }) => bytes + 24 + 33 * partitions.length, 40));
  out.noTags().int32(-1).int32(maxWaitTime).int32(minBytes).int32(maxBytes); // -1: not a replica.
  out.byte(1).int32(0).int32(-1).compactLength(topics.length); // Read committed; no fetch session.
  topics.forEach(({ partitions }, at) => {
    out.uuid(ids[at]!).compactLength(partitions.length);
    for (const { partition, fetchOffset, maxBytes } of partitions) {
      // Each -1 is an epoch or an offset that the consumer does not track.
      out.int32(partition).int32(-1).int64(fetchOffset).int32(-1).int64(-1).int32(maxBytes).noTags();
    }
    out.noTags();
  });
  out.compactLength(0).compactLength(0).noTags(); // No topics to forget; no rack.
  return out.buffer.subarray(0, out.at);
}

async function decode(bytes: Buffer, nameOf: (id: string) => string): Promise<Answer> {
  const input = new Reader(bytes);
  const undecoded: [FetchedPartition, Buffer][] = [];
  const partition = (): FetchedPartition => {
    const [partition, errorCode, highWatermark] = [input.int32(), input.int16(), input.int64()];
    input.skip(16); // The last stable offset and the first.
    const abortedTransactions = input.structures(() => ({ producerId: input.int64(), firstOffset: input.int64() }));
    const preferredReadReplica = input.int32();
    const fetched = { partition, errorCode, highWatermark, abortedTransactions, preferredReadReplica, messages: [] };
    const length = input.length();
    // kafkajs wants an int32 before the records. It overwrites bytes that have been read, which saves a copy.
    const start = input.skip(length) - 4;
    bytes.writeInt32BE(length, start);
    if (length > 0) undecoded.push([fetched, bytes.subarray(start, input.at)]);
    return fetched;
  };
  const clientSideThrottleTime = input.int32();
  const errorCode = input.int16();
  if (errorCode !== 0) throw new Error(`Kafka answered a fetch with error code ${errorCode}`);
  input.skip(4); // The session.
  const responses = input.structures(() => ({
    topicName: nameOf(input.uuid()),
    partitions: input.structures(partition),
  }));
  for (const [fetched, sized] of undecoded) fetched.messages = await readRecords(sized);
  return { clientSideThrottleTime, responses };
}
