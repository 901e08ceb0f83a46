import { isConflict, isExhaustion, stateOf } from '../../drivers/postgres/faults.js';
import { Outage, type Sql } from '../../drivers/postgres/sql.js';
import { type Limits, lockSaga, tryLockSagas } from '../../drivers/postgres/sagas/lock.js';
import { Session, type TransactionServices } from '../../drivers/postgres/transaction/session.js';
import { within } from '../../util/waiting.js';
import { Ledger, type LedgerServices } from './batch-state.js';
import type { Turn } from './work-item.js';

/** In milliseconds, what a transaction allows when several turns share it. */
export const SHARED = {
  /** It starts no more turns after this, which bounds how long it keeps row locks from others. */
  duration: 100,
  /** Or after this many times as long as it took to open, if that is longer. */
  perOpening: 8,
  lockWait: 200,
  /** A turn that takes longer is given up, and run again by itself. */
  turn: 1000,
};

const LOCK_NOT_AVAILABLE = '55P03';

export type Outcome = (Committed | DatabaseOutage | Failure) & {
  /** The turn that left something in the transaction, such as a setting, and so must not share one. */
  readonly stateful?: Turn;
};

interface Committed {
  readonly kind: 'committed';
  /** The turns of busy sagas, and any for which time ran out, are not among these. */
  readonly done: ReadonlySet<Turn>;
  /** The sagas whose locks were held elsewhere. */
  readonly busy: ReadonlySet<string>;
}

/** The database cannot be used, whoever tries. */
interface DatabaseOutage {
  readonly kind: 'outage';
  readonly error: unknown;
}

export interface Failure {
  /** `interrupted` is a connection lost, or a server exhausted, under way. It may be an outage, or a handler's doing. */
  readonly kind: 'conflict' | 'interrupted' | 'failed';
  readonly error: unknown;
  /** The turn whose act failed, unless it was the bookkeeping or the commit. */
  readonly culprit?: Turn;
}

export type GroupServices = TransactionServices & LedgerServices;

/**
 * Runs turns in one transaction, strictly one after another. It never rejects. With `lockWait`, the turns are of one
 * saga, whose lock it waits that many milliseconds for.
 */
export async function runGroup(services: GroupServices, turns: readonly Turn[], lockWait?: number): Promise<Outcome> {
  const { settings, registry } = services;
  const { steps, takeoverAfter } = settings;
  const alone = turns.length === 1;
  const patience = alone ? steps.timeout : Math.min(SHARED.turn, steps.timeout);
  const limits: Limits = {
    statement: patience,
    lockWait: alone ? 0 : SHARED.lockWait,
    silence: patience + takeoverAfter,
  };
  const sagaIds = [...new Set(turns.map(({ sagaId }) => sagaId))];
  const lock = async (sql: Sql): ReturnType<typeof tryLockSagas> =>
    lockWait === undefined
      ? tryLockSagas(sql, sagaIds, limits)
      : { busy: new Set(), now: await lockSaga(sql, sagaIds[0]!, limits, lockWait) };

  let session: Session | undefined;
  let opened = false;
  let culprit: Turn | undefined;
  let stateful: Turn | undefined;
  try {
    session = await Session.connect(services, takeoverAfter + (lockWait ?? 0));
    const began = performance.now();
    const { busy, now } = await session.begin(lock);
    const locked = turns.filter(({ sagaId }) => !busy.has(sagaId));
    const ledger = await Ledger.read(session.sql, services, session.effects, locked);
    opened = true;

    const open = { session, now, registry };
    const done = new Set<Turn>();
    // When Postgres is slow to answer, a fixed time would fit one turn, and bookkeeping would be most of the work.
    const opening = performance.now() - began;
    const until = performance.now() + Math.min(SHARED.turn, Math.max(SHARED.duration, SHARED.perOpening * opening));
    for (const turn of locked) {
      if (done.size > 0 && (performance.now() > until || session.isFull)) break;
      done.add(turn);
      if (!ledger.enter(turn) || !turn.act) continue;
      culprit = turn;
      await within(patience, turn.act(open, ledger.marks), () => tooSlow(turn, patience));
      if (session.hasState) stateful = turn;
      // Stopping here would not do: the deferred triggers of the earlier turns would see its settings.
      if (stateful && !alone) throw new Error('It needs a transaction of its own.');
      culprit = undefined;
    }

    await session.restoreRole();
    const aftermath = await ledger.write(session.sql);
    await session.commit();
    ledger.logFailures();
    services.committed(aftermath);
    return { kind: 'committed', done, busy, stateful };
  } catch (error) {
    // Whatever the handler threw, that says nothing about the connection. Only the answer to the rollback does.
    const connected = await session?.rollBack(culprit ? patience : 0);
    if (!opened && lockWait !== undefined && stateOf(error) === LOCK_NOT_AVAILABLE) {
      return { kind: 'committed', done: new Set(), busy: new Set(sagaIds) };
    }
    if (!connected || error instanceof Outage || isExhaustion(error)) {
      // A handler is not to blame for a database that could not be entered, or has no room for the bookkeeping.
      const suspect = opened && (culprit !== undefined || !isExhaustion(error));
      return suspect ? { kind: 'interrupted', error, culprit } : { kind: 'outage', error };
    }
    return { kind: isConflict(error) ? 'conflict' : 'failed', error, culprit, stateful };
  }
}

function tooSlow({ type = 'the event' }: Turn, ms: number): Error {
  return new Error(`Handling ${type} did not finish in ${ms} ms.`);
}
