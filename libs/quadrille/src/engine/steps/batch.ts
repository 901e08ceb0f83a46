import type { Limits } from '../../ports/saga-store.js';
import { within } from '../../util/waiting.js';
import type { Runtime } from '../runtime.js';
import { runTransaction } from '../transaction/run-transaction.js';
import { type BatchState, planBatchState } from './batch-state.js';
import type { WorkItem } from './work-item.js';

/** In milliseconds, what a transaction allows when several items share it. */
export const SHARED = {
  /** It starts no more items after this, which bounds how long it keeps row locks from others. */
  duration: 100,
  /** Or after this many times as long as it took to open, if that is longer. */
  perOpening: 16,
  lockWait: 200,
  /** An item that takes longer is given up, and run again by itself. */
  item: 1000,
};

export type BatchResult = (Committed | DatabaseOutage | BatchFailure) & {
  /** The item that left something in the transaction, such as a setting, and so must not share one. */
  readonly stateful?: WorkItem;
};

interface Committed {
  readonly kind: 'committed';
  /** The items of busy sagas, and any for which time ran out, are not among these. */
  readonly done: ReadonlySet<WorkItem>;
  /** The sagas whose locks were held elsewhere. */
  readonly busy: ReadonlySet<string>;
}

/** The database cannot be used, whoever tries. */
interface DatabaseOutage {
  readonly kind: 'outage';
  readonly error: unknown;
}

export interface BatchFailure {
  /** `interrupted` is a connection lost, or a server exhausted, under way. It may be an outage, or a handler's doing. */
  readonly kind: 'conflict' | 'interrupted' | 'failed';
  readonly error: unknown;
  /** The item whose handler failed, unless it was the bookkeeping or the commit. */
  readonly culprit?: WorkItem;
}

/**
 * Runs items in one transaction, strictly one after another. It never rejects. With `lockWait`, the items are of one
 * saga, whose lock it waits that many milliseconds for.
 */
export async function runBatch(runtime: Runtime, items: readonly WorkItem[], lockWait?: number): Promise<BatchResult> {
  const { steps, takeoverAfter } = runtime.settings;
  const alone = items.length === 1;
  const timeout = alone ? steps.timeout : Math.min(SHARED.item, steps.timeout);
  const limits: Limits = {
    statement: timeout,
    lockWait: alone ? 0 : SHARED.lockWait,
    idleTimeout: timeout + takeoverAfter,
  };
  const sagaIds = [...new Set(items.map(({ sagaId }) => sagaId))];

  let began = 0;
  let forget = (): unknown => undefined;
  let plan: ReturnType<typeof planBatchState>;
  let state: BatchState | undefined;
  let culprit: WorkItem | undefined;
  let stateful: WorkItem | undefined;

  const result = await runTransaction<Committed>(runtime, {
    timeout: takeoverAfter + (lockWait ?? 0),
    sagas: sagaIds.length,
    grace: () => (culprit ? timeout : 0),
    lock(transaction) {
      began = performance.now();
      runtime.batches.add(transaction);
      forget = (): unknown => runtime.batches.delete(transaction);
      plan = planBatchState(runtime, items);
      return lockWait === undefined
        ? transaction.tryLock(sagaIds, limits, plan.query)
        : transaction.lock(sagaIds[0]!, limits, plan.query, lockWait);
    },
    async run(open) {
      const { transaction, busy } = open;
      const locked = items.filter(({ sagaId }) => !busy.has(sagaId));
      state = plan.stateOf(open);
      // After a long wait for a lock, the list of releases may be too old to decide by.
      if (lockWait !== undefined) await runtime.releases.refresh();
      const until = performance.now() + durationAfter(performance.now() - began);
      const done = new Set<WorkItem>();
      for (const item of locked) {
        if (done.size > 0 && (performance.now() > until || transaction.isFull)) break;
        done.add(item);
        const isDue = state.admit(item);
        if (!isDue || !('run' in item)) continue;
        culprit = item;
        await within(timeout, item.run(open, state.marks), () => tooSlow(item, timeout));
        if (transaction.hasState) stateful = item;
        // Stopping here would not do: the deferred triggers of the earlier items would see its settings.
        if (stateful && !alone) throw new Error('It needs a transaction of its own.');
        culprit = undefined;
      }
      return { value: { kind: 'committed', done, busy }, changes: state.changes() };
    },
  });
  forget();

  switch (result.kind) {
    case 'committed':
      state?.reportFailures();
      return { ...result.value, stateful };
    case 'busy':
      return { kind: 'committed', done: new Set(), busy: new Set(sagaIds) };
    case 'lost':
    case 'exhausted': {
      // A handler is not to blame for a database that could not be entered, or has no room for the bookkeeping.
      const suspect = state !== undefined && (culprit !== undefined || result.kind === 'lost');
      return suspect ? { kind: 'interrupted', error: result.error, culprit } : { kind: 'outage', error: result.error };
    }
    default:
      return { kind: result.kind, error: result.error, culprit, stateful };
  }
}

/** When the database is slow to answer, a fixed time would fit one item, and bookkeeping would be most of the work. */
function durationAfter(opening: number): number {
  return Math.min(SHARED.item, Math.max(SHARED.duration, SHARED.perOpening * opening));
}

function tooSlow({ type = 'the event' }: WorkItem, ms: number): Error {
  return new Error(`Handling ${type} did not finish in ${ms} ms.`);
}
