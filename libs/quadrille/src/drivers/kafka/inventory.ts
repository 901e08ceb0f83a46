import type { Admin } from 'kafkajs';
import type { KafkaOptions } from '../../model/options.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import { Client } from './client.js';

/** What a cluster has, as far as this account may see. Names carry their prefixes. */
export interface Inventory {
  readonly clusterId: string;
  readonly topics: ReadonlySet<string>;
  readonly groups: ReadonlySet<string>;
}

export function readClusterId(kafka: KafkaOptions, signal?: AbortSignal): Promise<string> {
  return asking(kafka, async (admin) => (await admin.describeCluster()).clusterId, signal);
}

export function readInventory(kafka: KafkaOptions): Promise<Inventory> {
  return asking(kafka, async (admin) => ({
    clusterId: (await admin.describeCluster()).clusterId,
    topics: new Set(await admin.listTopics()),
    groups: new Set((await admin.listGroups()).groups.map(({ groupId }) => groupId)),
  }));
}

/** The topics in which each group has committed an offset. Names carry their prefixes. */
export function readCommittedTopics(kafka: KafkaOptions, groups: readonly string[]): Promise<Map<string, string[]>> {
  return asking(kafka, async (admin) => {
    const topics = new Map<string, string[]>();
    for (const groupId of groups) {
      const commits = await admin.fetchOffsets({ groupId }).catch(() => []); // This account may not be allowed to ask.
      topics.set(
        groupId,
        commits.map(({ topic }) => topic),
      );
    }
    return topics;
  });
}

async function asking<T>(kafka: KafkaOptions, ask: (admin: Admin) => Promise<T>, signal?: AbortSignal): Promise<T> {
  const client = new Client({ ...kafka, clientId: 'quadrille-operations', timeout: DEFAULT_TAKEOVER });
  const admin = client.kafka.admin();
  const discard = (): void => client.discard();
  signal?.addEventListener('abort', discard);
  try {
    await admin.connect();
    return await ask(admin);
  } finally {
    signal?.removeEventListener('abort', discard);
    discard();
    await admin.disconnect().catch(() => undefined);
  }
}
