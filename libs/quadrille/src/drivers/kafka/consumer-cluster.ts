import type { Broker, Cluster, TopicOffsets } from 'kafkajs';
import { isOfEarlierTopic } from './commits.js';
import { type Answer, type BoundTopics, fetch } from './fetch-request.js';
import { onEachBroker } from './internals.js';
import { lingering } from './linger.js';
import { requestMetadata } from './metadata-request.js';

/** To kafkajs, an offset that it has yet to find. */
const UNKNOWN_OFFSET = '-1';

interface Binding extends BoundTopics {
  /** The group's offset is one of an earlier topic of this name, so reading begins at the start. */
  replaced?(topic: string): void;
  readonly linger?: number;
}

/**
 * Makes a kafkajs consumer read the topics that have these ids and no others of their names, leave out aborted records,
 * and go on with its other partitions while one is gone or has no leader. No other user of kafkajs is affected.
 */
export function bindToTopics(cluster: Cluster, binding: Binding): void {
  onEachBroker(cluster, (broker) => {
    const offsetFetch = broker.offsetFetch.bind(broker);
    broker.metadata = (topics) => requestMetadata(broker, topics);
    const fetchNow = (request: Parameters<Broker['fetch']>[0]): Promise<Answer> => fetch(broker, request, binding);
    broker.fetch = binding.linger ? lingering(binding.linger, fetchNow) : fetchNow;
    broker.offsetFetch = async (request) => {
      const answer = await offsetFetch(request);
      for (const { topic, partitions } of answer.responses) {
        for (const commit of partitions as { offset: string; metadata?: string }[]) {
          if (!isOfEarlierTopic(commit.metadata, binding.ids.get(topic))) continue;
          commit.offset = UNKNOWN_OFFSET;
          binding.replaced?.(topic);
        }
      }
      return answer;
    };
  });

  // Before any fetch, kafkajs asks where each partition without a committed offset starts, and only a leader can say.
  const fetchTopicsOffset = cluster.fetchTopicsOffset.bind(cluster);
  cluster.fetchTopicsOffset = async (topics): Promise<TopicOffsets[]> => {
    const led = topics.map((one) => {
      const metadata = cluster.findTopicPartitionMetadata(one.topic);
      const ids = new Set(metadata.filter(({ leader }) => leader >= 0).map(({ partitionId }) => partitionId));
      return { ...one, partitions: one.partitions.filter(({ partition }) => ids.has(partition)) };
    });
    const found = await fetchTopicsOffset(led);
    return topics.map(({ topic, partitions }) => {
      const offsets = new Map(found.find((one) => one.topic === topic)?.partitions.map((one) => [one.partition, one]));
      return {
        topic,
        partitions: partitions.map(({ partition }) => offsets.get(partition) ?? { partition, offset: UNKNOWN_OFFSET }),
      };
    });
  };
}
