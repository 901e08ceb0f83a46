import type { StoredRelease } from '../../../model/releases/handover.js';
import type { ReplicaStore, ServiceStore, StartStore } from '../../../ports/store.js';
import { keyOf, type Tables } from './tables.js';

export function startStore({ starts }: Tables): StartStore {
  return {
    async count({ topic, partition, position }) {
      const last = starts.get(keyOf(topic, partition));
      const times = last?.position === position ? last.times + 1 : 1;
      starts.set(keyOf(topic, partition), { position, times });
      return times;
    },
    async clear({ topic, partition, position }) {
      if (starts.get(keyOf(topic, partition))?.position === position) starts.delete(keyOf(topic, partition));
    },
  };
}

export function replicaStore(tables: Tables): ReplicaStore {
  const { replicas, now } = tables;
  return {
    async heartbeat({ id, service, release }, lifetime) {
      const sibling = [...replicas.values()].find((row) => row.release.id === release.id && !row.stopped);
      const row = replicas.get(id) ?? { service, release, deployedAt: sibling?.deployedAt ?? now(), stopped: false };
      replicas.set(id, { ...row, expiresAt: now() + lifetime });
    },
    async markStopped(id) {
      const row = replicas.get(id);
      if (row) row.stopped = true;
    },
    async deleteExpired() {
      for (const [id, { expiresAt }] of replicas) if (expiresAt < now()) replicas.delete(id);
    },
    releases: async (own) => releasesBeside(tables, own),
  };
}

export function releasesBeside({ replicas }: Tables, own: string): StoredRelease[] {
  const newestFirst = [...replicas.values()].sort((a, b) => b.deployedAt - a.deployedAt);
  return [...Map.groupBy(newestFirst, ({ release }) => release.id)].reverse().map(([id, rows]) => ({
    id,
    stopped: rows.every(({ stopped }) => stopped),
    routes: id === own ? null : JSON.stringify(rows[0]!.release.routes),
  }));
}

export function serviceStore({ services, replicas, marks, gaps, now }: Tables): ServiceStore {
  const isRunning = (name: string): boolean =>
    [...replicas.values()].some(({ service, stopped, expiresAt }) => service === name && !stopped && expiresAt > now());
  return {
    async register({ name, relay, groups, prefix }, check) {
      const known = [...services.keys()].map((name) => ({ name, running: isRunning(name) }));
      check(known.sort((a, b) => Number(b.running) - Number(a.running)));
      services.set(name, { relay, groups, prefix });
      return { gaps: new Set(gaps), upgraded: false };
    },
    async recordCluster(service, cluster) {
      const row = services.get(service);
      if (row) services.set(service, { ...row, groups: row.groups.map((group) => ({ ...group, cluster })) });
    },
    async uncompensatedSteps(compensated, window) {
      const found = [...marks.values()]
        .filter(({ mark, at }) => !mark.ended && at > now() - window)
        .flatMap(({ mark }) => mark.done.map((step) => ({ ...mark, step })))
        .filter(({ step, undone }) => !undone.includes(step) && !compensated.includes(step));
      const byStep = Map.groupBy(found, ({ step }) => step);
      return [...byStep].map(([step, rows]) => ({ step, sagas: rows.length, example: rows[0]!.sagaId }));
    },
  };
}
