import { limitNameOf } from '../../../model/jobs.js';
import type { OutboxStore } from '../../../ports/outbox-store.js';
import type { SagaStore } from '../../../ports/saga-store.js';
import type {
  HeartbeatStore,
  JobStore,
  PruneOptions,
  ReplicaStore,
  ServiceStore,
  StartStore,
  Store,
} from '../../../ports/store.js';
import { isQueued, jobStore } from './jobs.js';
import { outboxStore } from './outbox.js';
import { replicaStore, serviceStore, startStore } from './services.js';
import { readState } from './state.js';
import { Tables } from './tables.js';
import { MemoryTransaction } from './transaction.js';

/**
 * The store's contract in the plainest code that keeps it, with no thought for speed. The engine's tests run on it, and
 * replicas share it as they would a database. It is not part of the package.
 */
export class MemoryStore implements Store {
  readonly tables: Tables;
  readonly sagas: SagaStore;
  readonly jobs: JobStore;
  readonly outbox: OutboxStore;
  readonly starts: StartStore;
  readonly replicas: ReplicaStore;
  /** No tool can read this store, so it keeps none. */
  readonly heartbeats: HeartbeatStore = { beat: async () => undefined, markStopped: async () => undefined };
  readonly services: ServiceStore;

  constructor(now = (): number => Date.now()) {
    const tables = (this.tables = new Tables(now));
    const holders = new Map<string, MemoryTransaction>();
    this.sagas = {
      open: async () => new MemoryTransaction(tables, holders),
      peekState: async (name, sagaIds, item = '') =>
        [...new Set(sagaIds)].flatMap((sagaId) => readState(tables.state, { sagaId, name, item, parts: [''] })),
      emit: async (client, events, committed) => client instanceof MemoryTransaction && client.emit(events, committed),
    };
    this.jobs = jobStore(tables);
    this.outbox = outboxStore(tables);
    this.starts = startStore(tables);
    this.replicas = replicaStore(tables);
    this.services = serviceStore(tables);
  }

  /** No Debezium can read this outbox, so no event is ever pruned. */
  async prune({ dedupeWindow, compensated, limits = [] }: PruneOptions, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return;
    const { inbox, marks, state, log, gaps, jobs, now } = this.tables;
    const old = now() - dedupeWindow;
    const withJobs = new Set([...jobs.values()].map(({ sagaId }) => sagaId));
    for (const [key, at] of inbox) if (at < old) inbox.delete(key);
    for (const [key, { mark, at }] of marks) {
      if (!mark.ended || at >= old || withJobs.has(mark.sagaId)) continue;
      marks.delete(key);
      for (const [one, { sagaId, saga }] of state) if (sagaId === mark.sagaId && saga === mark.saga) state.delete(one);
    }
    for (const row of [...jobs.values()].filter(isQueued)) {
      if (!limits.map(limitNameOf).includes(limitNameOf(row)))
        jobs.set(row.seq, { ...row, state: 'waiting', dueAt: now() });
    }
    for (const [key, { step, at }] of log) {
      if (at >= old) continue;
      if (step.tookEffect && compensated.includes(step.step)) {
        log.set(key, { step, at: Infinity });
      } else {
        log.delete(key);
        if (step.tookEffect) gaps.add(step.step);
      }
    }
  }

  async close(): Promise<void> {}
}
