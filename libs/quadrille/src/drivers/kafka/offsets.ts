import type { Cluster } from 'kafkajs';
import { requestOffsets } from './internals.js';
import { type Layouts, noLeader } from './topics.js';

const POINTS = {
  start: { timestamp: -2, isolationLevel: 0 },
  /** The offset that the next message will get. */
  end: { timestamp: -1, isolationLevel: 0 },
  /** The same, unless a transaction is open: then its first offset, past which consumers are given nothing. */
  stable: { timestamp: -1, isolationLevel: 1 },
};

/** One offset of every partition, by topic and partition. For a time, that of the first message since, or -1. */
export async function listOffsets(
  cluster: Cluster,
  layouts: Layouts,
  point: keyof typeof POINTS | Date,
): Promise<Map<string, Map<number, string>>> {
  const { timestamp, isolationLevel } =
    typeof point === 'string' ? POINTS[point] : { timestamp: point.getTime(), isolationLevel: 0 };
  const all = [...layouts].flatMap(([topic, { leaders }]) =>
    leaders.map((leader, partition) => {
      if (leader < 0) throw new Error(noLeader(topic, partition));
      return { topic, partition, leader, timestamp };
    }),
  );
  const offsets = new Map([...layouts.keys()].map((topic) => [topic, new Map<number, string>()]));
  for (const [leader, led] of Map.groupBy(all, ({ leader }) => leader)) {
    const topics = [...Map.groupBy(led, ({ topic }) => topic)].map(([topic, partitions]) => ({ topic, partitions }));
    const broker = await cluster.findBroker({ nodeId: String(leader) });
    for (const { topic, partitions } of (await requestOffsets(broker, { isolationLevel, topics })).responses) {
      for (const { partition, offset } of partitions) offsets.get(topic)?.set(partition, offset);
    }
  }
  return offsets;
}
