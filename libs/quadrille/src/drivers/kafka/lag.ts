import type { Cluster, PartitionOffset } from 'kafkajs';
import type { KafkaOptions } from '../../model/options.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import { withCluster } from './client.js';
import { isOfEarlierTopic } from './commits.js';
import { listOffsets } from './offsets.js';
import { existingTopics, type Layouts } from './topics.js';

/** Where a consumer group stands in one partition. */
export interface Standing {
  readonly group: string;
  readonly topic: string;
  readonly partition: number;
  /** The offset that the group would resume from. */
  readonly next: number;
  /** The offset that the next message will get. What waits behind an open transaction is lag like any other. */
  readonly end: number;
}

/** Names are without the prefix. A topic that does not exist yet has no partitions. */
export function readStandings(
  kafka: KafkaOptions,
  groups: readonly { name: string; topics: readonly string[] }[],
): Promise<Standing[]> {
  const { prefix = '' } = kafka;
  return withCluster({ ...kafka, clientId: 'quadrille-operations', timeout: DEFAULT_TAKEOVER }, async (cluster) => {
    const layouts = await existingTopics(
      cluster,
      groups.flatMap(({ topics }) => topics.map((topic) => prefix + topic)),
    );
    const commits = [];
    for (const { name: group, topics } of groups) {
      const own = new Map([...layouts].filter(([topic]) => topics.includes(topic.slice(prefix.length))));
      if (own.size > 0)
        commits.push(...(await commitsOf(cluster, prefix + group, own)).map((one) => ({ ...one, group })));
    }

    // Read after the commits, so that an offset past the end is truly out of range. A consumer then starts over.
    const [starts, ends] = [await listOffsets(cluster, layouts, 'start'), await listOffsets(cluster, layouts, 'end')];
    return commits.map(({ group, topic, partition, offset }) => {
      const [start, end] = [Number(starts.get(topic)?.get(partition)), Number(ends.get(topic)?.get(partition))];
      const next = offset < start || offset > end ? start : offset;
      return { group, topic: topic.slice(prefix.length), partition, next, end };
    });
  });
}

/** Those of the topics that have ever had a message, with the prefix. It needs no right on any group. */
export function readUsedTopics(kafka: KafkaOptions, topics: readonly string[]): Promise<string[]> {
  const names = topics.map((topic) => (kafka.prefix ?? '') + topic);
  return withCluster({ ...kafka, clientId: 'quadrille-operations', timeout: DEFAULT_TAKEOVER }, async (cluster) => {
    const ends = await listOffsets(cluster, await existingTopics(cluster, names), 'end');
    return [...ends]
      .filter(([, offsets]) => [...offsets.values()].some((end) => Number(end) > 0))
      .map(([name]) => name);
  });
}

interface Commit {
  readonly topic: string;
  readonly partition: number;
  /** Negative if there is none. */
  readonly offset: number;
}

async function commitsOf(cluster: Cluster, groupId: string, layouts: Layouts): Promise<Commit[]> {
  const topics = [...layouts].map(([topic, { leaders }]) => ({
    topic,
    partitions: leaders.map((_, partition) => ({ partition, offset: '' })),
  }));
  const { responses } = await (await cluster.findGroupCoordinator({ groupId })).offsetFetch({ groupId, topics });
  return responses.flatMap(({ topic, partitions }) =>
    partitions.map(({ partition, offset, metadata }: PartitionOffset & { metadata?: string }) => ({
      topic,
      partition,
      offset: isOfEarlierTopic(metadata, layouts.get(topic)?.id) ? -1 : Number(offset),
    })),
  );
}
