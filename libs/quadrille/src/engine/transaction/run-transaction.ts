import type { Changes } from '../../model/changes.js';
import { SOON } from '../../model/jobs.js';
import type { FailureKind, Opened, StoreTransaction } from '../../ports/saga-store.js';
import type { Reservation, Runtime } from '../runtime.js';
import { Effects } from './effects.js';

/** A transaction that holds the locks of some sagas. Under load, their handlers use it one after another. */
export interface OpenTransaction extends Opened {
  readonly transaction: StoreTransaction;
  readonly effects: Effects;
}

export interface TransactionPlan<T> {
  /** Milliseconds that the store may wait for each answer. */
  readonly timeout: number;
  readonly sagas: number;
  lock(transaction: StoreTransaction): Promise<Opened>;
  /** `changes` are saved along with the handlers' effects. */
  run(open: OpenTransaction): Promise<{ value: T; changes?: Changes }>;
  /** After a failure: how many more milliseconds a statement of a handler may be running. */
  grace?(): number;
}

export type TransactionResult<T> =
  | { readonly kind: 'committed'; readonly value: T }
  /** Every saga's lock was held elsewhere. */
  | { readonly kind: 'busy' }
  | { readonly kind: FailureKind; readonly error: unknown };

/** Locks, runs, saves and commits. Every step, task commit and `outbox.transaction` goes through here. It never rejects. */
export async function runTransaction<T>(
  { store, committed, reserveTasks }: Pick<Runtime, 'store' | 'committed' | 'reserveTasks'>,
  plan: TransactionPlan<T>,
): Promise<TransactionResult<T>> {
  let transaction: StoreTransaction | undefined;
  let reservation: Reservation | undefined;
  try {
    transaction = await store.sagas.open(plan.timeout);
    const locks = await plan.lock(transaction);
    if (locks.busy.size === plan.sagas) return await transaction.rollBack().then(() => ({ kind: 'busy' }));

    const effects = new Effects();
    const { value, changes: own } = await plan.run({ ...locks, transaction, effects });
    const sent = effects.changes();
    reservation = reserveTasks(sent.newJobs);
    const changes = { ...own, ...sent, ...reservation?.changes };
    const { promoted, started, notified } = await transaction.commit(changes);
    reservation?.launch(started);

    const jobs = [...changes.newJobs, ...(changes.jobUpdates ?? [])];
    const jobsDue = promoted || jobs.some(({ state, after = 0 }) => state === 'waiting' && after <= SOON);
    committed({ events: changes.events, jobsDue, notified });
    return { kind: 'committed', value };
  } catch (error) {
    reservation?.cancel();
    return { kind: (await transaction?.rollBack(error, plan.grace?.())) ?? 'lost', error };
  }
}
