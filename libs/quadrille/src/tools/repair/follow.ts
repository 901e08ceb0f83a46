import type { ArchiveChange } from '../../model/repairs/records.js';
import { inReachableDatabases, type System } from '../admin/system.js';

/** A repair commits some time after the time that it records. */
const OVERLAP = 5 * 60_000;

/**
 * For whoever archives events. Each call of the result hands `apply` the changes that it has not had, beginning with all
 * that are on record, and then marks the erasures among them done. It passes over a database that cannot be read.
 */
export function followRepairs(
  system: System,
  apply: (changes: readonly ArchiveChange[]) => Promise<void>,
): () => Promise<void> {
  const seen = new Map<string, { latest: number; seqs: Set<string> }>();
  return async () => {
    const { found } = await inReachableDatabases(system, async ({ service, repairs }) => {
      const since = new Date((seen.get(service)?.latest ?? 0) - OVERLAP);
      return { service, repairs, items: await repairs.archiveChanges(since) };
    });
    for (const { service, repairs, items } of found) {
      const fresh = items.filter(({ seq }) => !seen.get(service)?.seqs.has(seq));
      if (fresh.length === 0) continue;
      await apply(fresh.map(({ action, sagaId, time }) => ({ action, sagaId, time })));
      const pending = fresh.filter((item) => item.pending).map(({ seq }) => seq);
      if (pending.length > 0) await repairs.markDone(pending);
      const latest = items.reduce((last, { time }) => Math.max(last, +time), 0);
      seen.set(service, { latest, seqs: new Set(items.map(({ seq }) => seq)) });
    }
  };
}
