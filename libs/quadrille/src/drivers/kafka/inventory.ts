import type { Admin } from 'kafkajs';
import type { Inventory } from '../../ports/broker.js';
import { isOwnMember } from './assigner.js';
import { Client, type ClientOptions, errorType, withCluster } from './client.js';
import { listOffsets } from './offsets.js';
import { existingTopics } from './topics.js';

export function readClusterId(options: ClientOptions, signal?: AbortSignal): Promise<string> {
  return withAdmin(options, async (admin) => (await admin.describeCluster()).clusterId, signal);
}

export function readInventory(options: ClientOptions): Promise<Inventory> {
  return withAdmin(options, async (admin) => ({
    clusterId: (await admin.describeCluster()).clusterId,
    topics: new Set(await admin.listTopics()),
    groups: new Set((await admin.listGroups()).groups.map(({ groupId }) => groupId)),
  }));
}

export function readCommittedTopics(options: ClientOptions, groups: readonly string[]): Promise<Map<string, string[]>> {
  return withAdmin(options, async (admin) => {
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

export function readGroupsWithStrangers(options: ClientOptions, groups: readonly string[]): Promise<string[]> {
  const { prefix = '' } = options;
  return withAdmin(options, async (admin) => {
    const found: string[] = [];
    for (const group of groups) {
      const described = await admin.describeGroups([prefix + group]).catch((error: unknown) => {
        if (errorType(error) === 'GROUP_AUTHORIZATION_FAILED') return { groups: [] };
        throw error;
      });
      if (described.groups.some(({ members }) => !members.every(isOwnMember))) found.push(group);
    }
    return found;
  });
}

export function readUsedTopics(options: ClientOptions, topics: readonly string[]): Promise<string[]> {
  const { prefix = '' } = options;
  const names = topics.map((topic) => prefix + topic);
  return withCluster(options, async (cluster) => {
    const ends = await listOffsets(cluster, await existingTopics(cluster, names), 'end');
    return [...ends]
      .filter(([, offsets]) => [...offsets.values()].some((end) => Number(end) > 0))
      .map(([name]) => name.slice(prefix.length));
  });
}

async function withAdmin<T>(
  options: ClientOptions,
  ask: (admin: Admin) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  const client = new Client(options);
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
