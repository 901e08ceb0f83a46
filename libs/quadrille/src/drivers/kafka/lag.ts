import type { Cluster, PartitionOffset } from 'kafkajs';
import type { ConsumerGroup } from '../../model/registration.js';
import type { PartitionLag } from '../../ports/broker.js';
import { type ClientOptions, withCluster } from './client.js';
import { isOfEarlierTopic } from './commits.js';
import { listOffsets } from './offsets.js';
import { existingTopics, type Layouts } from './topics.js';

export function readLag(options: ClientOptions, groups: readonly ConsumerGroup[]): Promise<PartitionLag[]> {
  const { prefix = '' } = options;
  return withCluster(options, async (cluster) => {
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
