import { randomUUID } from 'node:crypto';
import type { Cluster } from 'kafkajs';
import type { OffsetRange, ScanOptions } from '../../ports/broker.js';
import { Client, type ClientOptions, withCluster } from './client.js';
import { bindToTopics } from './consumer-cluster.js';
import { incoming } from './incoming.js';
import { listOffsets } from './offsets.js';
import { existingTopics, type Layouts } from './topics.js';

/** kafkajs can fetch only as a member of a group, so this joins one of its own, in which it commits no offset. */
export async function scan(options: ClientOptions, wanted: ScanOptions): Promise<void> {
  const { prefix = '' } = options;
  const { layouts, partitions } = await withCluster(options, async (cluster) => {
    const layouts = await existingTopics(
      cluster,
      wanted.topics.map((topic) => prefix + topic),
    );
    return { layouts, partitions: await rangesOf(cluster, layouts, prefix, wanted) };
  });
  const unread = new Map(partitions.filter(({ from, to }) => from < to).map((one) => [keyOf(one), one]));
  if (unread.size === 0) return;

  const done = Promise.withResolvers<void>();
  done.promise.catch(() => undefined); // A crash may come before it is awaited.
  const ids = new Map([...layouts].map(([topic, { id }]) => [topic, id]));
  const gone = (topic: string): void => done.reject(new Error(`the topic ${topic} has gone, or may not be read`));
  const client = new Client(options, { onCluster: (cluster) => bindToTopics(cluster, { ids, gone }) });
  const consumer = client.kafka.consumer({
    groupId: `${prefix}quadrille-scan.${randomUUID()}`,
    maxWaitTimeInMs: 100,
    retry: { restartOnFailure: () => Promise.resolve(false) },
  });
  const topics = [...new Set([...unread.values()].map(({ topic }) => topic))];
  consumer.on('consumer.crash', ({ payload }) => done.reject(payload.error));
  consumer.on('consumer.group_join', () => {
    for (const one of partitions.filter(({ topic }) => topics.includes(topic))) {
      if (unread.has(keyOf(one))) consumer.seek({ ...one, offset: String(one.from) });
      else consumer.pause([{ topic: one.topic, partitions: [one.partition] }]);
    }
  });
  // Unlike `eachBatch`, this also comes for a batch of nothing but transaction markers.
  consumer.on('consumer.end_batch_process', ({ payload }) => {
    if (Number(payload.lastOffset) + 1 < (unread.get(keyOf(payload))?.to ?? 0)) return;
    unread.delete(keyOf(payload));
    consumer.pause([{ topic: payload.topic, partitions: [payload.partition] }]);
    if (unread.size === 0) done.resolve();
  });
  try {
    await consumer.connect();
    await consumer.subscribe({ topics, fromBeginning: true });
    await consumer.run({
      autoCommit: false,
      eachBatch: ({ batch }) => {
        const { from = 0, to = 0 } = unread.get(keyOf(batch)) ?? {};
        for (const message of batch.messages.filter(({ offset }) => Number(offset) >= from && Number(offset) < to)) {
          wanted.visit(incoming(batch.topic.slice(prefix.length), batch.partition, message));
        }
        return Promise.resolve();
      },
    });
    await done.promise;
  } finally {
    await consumer.disconnect().catch(() => undefined);
    client.discard();
  }
}

type Partition = { topic: string; partition: number };

function keyOf({ topic, partition }: Partition): string {
  return `${topic}/${partition}`;
}

async function rangesOf(
  cluster: Cluster,
  layouts: Layouts,
  prefix: string,
  { since, rangeOf = () => ({ from: 0, to: Infinity }) }: ScanOptions,
): Promise<(Partition & OffsetRange)[]> {
  const starts = await listOffsets(cluster, layouts, since ?? 'start');
  return [...(await listOffsets(cluster, layouts, 'stable'))].flatMap(([topic, ends]) =>
    [...ends].map(([partition, end]) => {
      const { from, to } = rangeOf(topic.slice(prefix.length), partition) ?? { from: 0, to: 0 };
      const start = Number(starts.get(topic)?.get(partition));
      return { topic, partition, from: Math.max(from, start < 0 ? Number(end) : start), to: Math.min(to, Number(end)) };
    }),
  );
}
