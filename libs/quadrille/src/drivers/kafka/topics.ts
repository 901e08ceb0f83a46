import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from 'kafkajs';
import { describe } from '../../util/errors.js';
import { type ClientOptions, errorType } from './client.js';
import { anyBroker, createTopics, errorOfCode } from './internals.js';
import { requestMetadata } from './metadata-request.js';

/** A new topic takes a moment to be known to every broker. */
const CREATION_WAITS = [0, 20, 50, 150, 400, 800, 1600];

/** One topic, as a broker sees it. */
export interface Layout {
  /** A topic that is deleted and made again gets a new one. Kafka before 3.1 tells none. */
  readonly id?: string;
  /** The broker that leads each partition, or -1. Empty if there is a `fault`. */
  readonly leaders: readonly number[];
  /** Why it cannot be used at all. */
  readonly fault?: string;
  readonly missing?: boolean;
}

/** By name, with the prefix. */
export type Layouts = ReadonlyMap<string, Layout>;

/** Asks a broker now. It rejects only if none answers. */
export async function describeTopics(cluster: Cluster, topics: readonly string[]): Promise<Map<string, Layout>> {
  const { topicMetadata } = await requestMetadata(await anyBroker(cluster), topics);
  return new Map(
    topicMetadata.map(({ topic, topicErrorCode, topicId: id, partitionMetadata }): [string, Layout] => {
      if (topicErrorCode === 0) {
        const leaders = partitionMetadata.toSorted((a, b) => a.partitionId - b.partitionId).map(({ leader }) => leader);
        return [topic, { id, leaders }];
      }
      const error = errorOfCode(topicErrorCode);
      const missing = errorType(error) === 'UNKNOWN_TOPIC_OR_PARTITION';
      const fault = missing
        ? `the topic ${topic} does not exist`
        : `the topic ${topic} cannot be used (${error.message})`;
      return [topic, { leaders: [], fault, missing }];
    }),
  );
}

/** Like `describeTopics`, and creates those that are missing if the options allow it. */
export async function ensureTopics(
  cluster: Cluster,
  topics: readonly string[],
  { createTopics: wanted = {}, timeout }: ClientOptions,
): Promise<Layouts> {
  // Look first: an account may use a topic without the right to create it.
  const layouts = await describeTopics(cluster, topics);
  let awaited = topics.filter((topic) => layouts.get(topic)?.missing);
  if (wanted === false || awaited.length === 0) return layouts;

  const { partitions: numPartitions = 4, replicationFactor = -1 } = wanted;
  const requests = awaited.map((topic) => ({ topic, numPartitions, replicationFactor }));
  await cluster.refreshMetadata(); // For the controller.
  for (const error of await createTopics(cluster, requests, timeout >> 1).then(() => [], errorsByTopic)) {
    if (errorType(error) === 'TOPIC_ALREADY_EXISTS') continue;
    const fault = `the topic ${error.topic} does not exist, and cannot be created (${describe(error)})`;
    layouts.set(error.topic, { leaders: [], fault, missing: true });
    awaited = awaited.filter((topic) => topic !== error.topic);
  }
  for (const wait of CREATION_WAITS) {
    if (awaited.length === 0) break;
    await sleep(wait);
    for (const [topic, layout] of await describeTopics(cluster, awaited)) layouts.set(topic, layout);
    awaited = awaited.filter((topic) => !isWhole(layouts.get(topic)!));
  }
  return layouts;
}

/** Leaves out the topics that do not exist. Rejects if one may exist and cannot be seen, which is not the same as empty. */
export async function existingTopics(cluster: Cluster, topics: readonly string[]): Promise<Layouts> {
  const layouts = topics.length > 0 ? [...(await describeTopics(cluster, [...new Set(topics)]))] : [];
  const existing = layouts.filter(([, { missing }]) => !missing);
  for (const [, { fault }] of existing) if (fault !== undefined) throw new Error(fault);
  return new Map(existing);
}

/** Every partition can be read and written. */
export function isWhole({ fault, leaders }: Layout): boolean {
  return fault === undefined && !leaders.includes(-1);
}

export function noLeader(topic: string, partition: number): string {
  return `partition ${partition} of the topic ${topic} has no leader`;
}

function errorsByTopic(error: unknown): { topic: string }[] {
  const { name, errors } = error as { name: string; errors: { topic: string }[] };
  if (name === 'KafkaJSAggregateError') return errors;
  throw error;
}
