import type { DataSource } from 'typeorm';
import { isConflict, isOutage } from '../database/faults.js';
import type { Repertoire } from '../handlers/repertoire.js';
import type { Settings } from '../settings.js';
import { type Aftermath, Effects } from '../transaction/effects.js';
import { type Limits, tryLockSagas } from '../transaction/lock.js';
import { Session } from '../transaction/session.js';
import { within } from '../waiting.js';
import { Ledger } from './ledger.js';
import type { Turn } from './turn.js';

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

export type Outcome =
  /** `busy` are the sagas whose locks were held elsewhere. Their turns, and any for which time ran out, are not done. */
  | { readonly kind: 'committed'; readonly done: ReadonlySet<Turn>; readonly busy: ReadonlySet<string> }
  | { readonly kind: 'outage'; readonly error: unknown }
  /** `culprit` is the turn whose act failed, unless it was the bookkeeping or the commit. */
  | { readonly kind: 'conflict' | 'failed'; readonly error: unknown; readonly culprit?: Turn };

export interface GroupServices {
  readonly dataSource: DataSource;
  readonly settings: Settings;
  readonly repertoire: Repertoire;
  committed(aftermath: Aftermath): void;
}

/** Runs turns in one transaction, strictly one after another. It never rejects. */
export async function runGroup(services: GroupServices, turns: readonly Turn[]): Promise<Outcome> {
  const { dataSource, settings, repertoire } = services;
  const { steps, takeoverAfter } = settings;
  const alone = turns.length === 1;
  const patience = alone ? steps.timeout : Math.min(SHARED.turn, steps.timeout);
  const limits: Limits = {
    statement: patience,
    lockWait: alone ? 0 : SHARED.lockWait,
    silence: patience + takeoverAfter,
  };

  const effects = new Effects();
  let session: Session | undefined;
  let culprit: Turn | undefined;
  try {
    session = await Session.begin(dataSource, takeoverAfter, effects, settings.schema);
    const began = performance.now();
    const { busy, now } = await tryLockSagas(session.sql, [...new Set(turns.map(({ sagaId }) => sagaId))], limits);
    const locked = turns.filter(({ sagaId }) => !busy.has(sagaId));
    const ledger = await Ledger.read(session.sql, settings, effects, locked);

    const open = { session, effects, now, repertoire };
    const done = new Set<Turn>();
    // When Postgres is slow to answer, a fixed time would fit one turn, and bookkeeping would be most of the work.
    const opening = performance.now() - began;
    const until = performance.now() + Math.min(SHARED.turn, Math.max(SHARED.duration, SHARED.perOpening * opening));
    for (const turn of locked) {
      if (done.size > 0 && performance.now() > until) break;
      done.add(turn);
      if (!ledger.enter(turn) || !turn.act) continue;
      culprit = turn;
      await within(patience, turn.act(open, ledger.marks), () => tooSlow(turn, patience));
      culprit = undefined;
    }

    const aftermath = await ledger.write(session.sql);
    await session.commit();
    ledger.logFailures();
    services.committed(aftermath);
    return { kind: 'committed', done, busy };
  } catch (error) {
    // Whatever the handler threw, it is not to blame if the connection turns out to be lost.
    const connected = await session?.rollBack(culprit ? patience : 0);
    if (!connected || isOutage(error)) return { kind: 'outage', error };
    return { kind: isConflict(error) ? 'conflict' : 'failed', error, culprit };
  }
}

function tooSlow({ type = 'the event' }: Turn, ms: number): Error {
  return new Error(`Handling ${type} did not finish in ${ms} ms.`);
}
