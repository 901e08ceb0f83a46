import type { StackInfo } from '#stack';
import { type Counts, type Meters, NO_COUNTS } from '../harness/counts.js';
import { cpuTimes } from '../harness/cpu.js';
import { round } from '../harness/measure.js';

/** What each accepted order took. */
export interface Costs {
  /** Milliseconds of CPU by process, the costliest first. */
  readonly cpu: Readonly<Record<string, number>>;
  /** By process. Empty on a stack that this command did not start. */
  readonly counts: Readonly<Record<string, Counts>>;
}

/** Begins to count. The result ends that, and divides by the number of orders. */
export async function watchCosts(
  pids: StackInfo['pids'],
  meters?: Meters,
): Promise<(orders: number) => Promise<Costs>> {
  const counts = async (): Promise<Costs['counts']> => (await meters?.read(pids)) ?? {};
  const cpu = (): Costs['cpu'] => {
    const { user, system } = process.cpuUsage();
    const started = Object.entries(pids).filter(([name]) => name !== 'stack');
    return started.length > 0 ? { ...cpuTimes(Object.fromEntries(started)), load: (user + system) / 1000 } : {};
  };

  const before = { counts: await counts(), cpu: cpu() };
  return async (orders) => {
    const after = { cpu: cpu(), counts: await counts() };
    const each = (now: number, then = 0): number => round((now - then) / Math.max(1, orders));
    const countsOf = (name: string, now: Counts): Counts =>
      mapValues(now, (count, kind) => each(count, (before.counts[name] ?? NO_COUNTS)[kind]));
    const used = Object.entries(mapValues(after.cpu, (ms, name) => each(ms, before.cpu[name])));
    return {
      cpu: Object.fromEntries(used.sort(([, a], [, b]) => b - a)),
      counts: mapValues(after.counts, (now, name) => countsOf(name, now)),
    };
  };
}

export function totalCpu({ cpu }: Costs): number {
  return round(Object.values(cpu).reduce((sum, ms) => sum + ms, 0));
}

export function totalCount({ counts }: Costs, kind: keyof Counts): number {
  return round(Object.values(counts).reduce((sum, own) => sum + own[kind], 0));
}

function mapValues<Key extends string, From, To>(
  record: Readonly<Record<Key, From>>,
  change: (value: From, key: Key) => To,
): Record<Key, To> {
  const entries = Object.entries(record) as [Key, From][];
  return Object.fromEntries(entries.map(([key, value]) => [key, change(value, key)])) as Record<Key, To>;
}
