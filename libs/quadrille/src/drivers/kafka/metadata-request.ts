import type { Broker, BrokerMetadata, PartitionMetadata } from 'kafkajs';
import { exchangeOf, send, setBody, supports } from './internals.js';
import { Reader } from './reader.js';
import { NO_UUID, Writer } from './writer.js';

/** Kafka 3.1 and later have it. It gives topic ids, which kafkajs's version 6 does not. */
const VERSION = 12;

export interface TopicMetadata {
  readonly topic: string;
  readonly topicErrorCode: number;
  readonly topicId?: string;
  readonly partitionMetadata: PartitionMetadata[];
}

export interface Metadata extends BrokerMetadata {
  readonly topicMetadata: TopicMetadata[];
  readonly controllerId: number;
  readonly clusterId: string;
  readonly clientSideThrottleTime: number;
}

/**
 * Asks about some topics, or with `null` about all. kafkajs's own request fails as a whole when one topic is missing or
 * one partition has no leader; this leaves each error with its topic or partition.
 */
export function requestMetadata(broker: Broker, topics: readonly string[] | null): Promise<Metadata> {
  const exchange = exchangeOf<Metadata>(broker, 'Metadata', { topics: topics ?? [], allowAutoTopicCreation: false });
  if (supports(broker, 'Metadata', VERSION)) {
    setBody(exchange, encode(topics), VERSION);
    exchange.response = { ...exchange.response, decode };
  }
  return send(broker, exchange);
}

function encode(topics: readonly string[] | null): Buffer {
  const out = new Writer((topics ?? []).reduce((bytes, topic) => bytes + 24 + Buffer.byteLength(topic), 16));
  out.noTags().compactLength(topics?.length ?? -1);
  for (const topic of topics ?? []) out.uuid(NO_UUID).compactLength(Buffer.byteLength(topic)).text(topic).noTags();
  out.byte(0).byte(0).noTags(); // Create no topic; list no permissions.
  return out.buffer.subarray(0, out.at);
}

function decode(bytes: Buffer): Metadata {
  const input = new Reader(bytes);
  const nodes = (): number[] => input.array(() => input.int32());
  const partition = (): PartitionMetadata => {
    const [partitionErrorCode, partitionId, leader] = [input.int16(), input.int32(), input.int32()];
    input.skip(4); // The leader's epoch.
    return { partitionErrorCode, partitionId, leader, replicas: nodes(), isr: nodes(), offlineReplicas: nodes() };
  };
  return {
    clientSideThrottleTime: input.int32(),
    brokers: input.structures(() => ({
      nodeId: input.int32(),
      host: input.text(),
      port: input.int32(),
      rack: input.text() || undefined,
    })),
    clusterId: input.text(),
    controllerId: input.int32(),
    topicMetadata: input.structures(() => {
      const [topicErrorCode, topic, id] = [input.int16(), input.text(), input.uuid()];
      input.skip(1); // Whether it is internal.
      const partitionMetadata = input.structures(partition);
      input.skip(4); // Permissions.
      return { topicErrorCode, topic, topicId: id === NO_UUID ? undefined : id, partitionMetadata };
    }),
  };
}
