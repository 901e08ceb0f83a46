import { setTimeout as sleep } from 'node:timers/promises';
import type { Runtime } from '../engine/runtime.js';
import { contextOfCaller } from '../engine/transaction/context.js';
import { Effects } from '../engine/transaction/effects.js';
import type { Carried } from '../model/context.js';
import { newId } from '../model/events/write.js';
import type { EmitOptions } from '../model/handlers/contexts.js';
import { currentSession } from '../ports/session-scope.js';
import type { DecidingTransaction, DecisionStore, Outcome } from '../ports/two-phase-store.js';
import { describe } from '../util/errors.js';
import { backoff, succeedsWithin, within } from '../util/waiting.js';
import { Atomic, AtomicError, type AtomicTransaction } from './atomic.js';
import { BranchCall } from './branch-call.js';
import { Branches, type Resources } from './branches.js';
import { Deadline } from './deadline.js';
import type { Recovery } from './recovery.js';

const RETRY = { delay: 20, maxDelay: 500 };
/** Milliseconds between looks at a pause, or at a commit whose answer was lost. */
const POLL_INTERVAL = 100;
/** How many milliseconds a caller waits for the branches to hear the outcome, which recovery would tell them anyway. */
const TELLING = 1000;

type Work<T> = (tx: AtomicTransaction<unknown>) => T | Promise<T>;

/** Another attempt may well succeed. */
class Conflict extends Error {}

/**
 * Two-phase commit with no coordinator. Each branch is prepared before its call returns. The decision is a row that
 * commits with the initiator's own writes, and a transaction with no such row has aborted.
 */
export class Initiator extends Atomic<unknown> {
  /** Why no transaction may begin now. */
  refusal?: string = 'nothing would recover it until QuadrilleTransport is started, as it never is in the test kit';
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly runtime: Runtime,
    private readonly decisions: DecisionStore,
    private readonly resources: Resources,
    private readonly recovery: Recovery,
    private readonly timeout: number,
  ) {
    super();
  }

  async transaction<T>(work: Work<T>, options?: EmitOptions): Promise<T> {
    if (currentSession()?.isOpen) {
      throw new Error(
        'atomic.transaction was called inside a step or another transaction, and would not be part of it.',
      );
    }
    if (this.refusal) throw new AtomicError(`An atomic transaction cannot begin: ${this.refusal}.`, 'aborted');
    const result = this.withRetries(work, contextOfCaller(this.runtime.settings, options));
    this.running.add(result);
    return result.finally(() => this.running.delete(result));
  }

  async stop(): Promise<void> {
    this.refusal = 'the service is shutting down';
    await succeedsWithin(this.runtime.settings.shutdownTimeout, Promise.allSettled(this.running));
  }

  private async withRetries<T>(work: Work<T>, context: Carried): Promise<T> {
    const deadline = new Deadline(this.timeout);
    for (let failures = 1; ; failures++) {
      try {
        return await this.attempt(work, context, deadline);
      } catch (error) {
        if (!(error instanceof Conflict)) throw error;
        await sleep(backoff(failures, RETRY));
        let isPaused: boolean;
        while ((isPaused = await this.isPaused()) && !deadline.hasPassed) await sleep(POLL_INTERVAL);
        if (!deadline.hasPassed) continue;
        const why = isPaused ? 'publishing is paused' : error.message;
        const message = `The transaction could not commit in ${this.timeout} ms: ${why.replace(/\.$/, '')}.`;
        throw new AtomicError(message, 'aborted', { cause: error.cause });
      }
    }
  }

  private async attempt<T>(work: Work<T>, context: Carried, deadline: Deadline): Promise<T> {
    const { runtime, recovery } = this;
    const id = newId();
    const branches = new Branches(runtime, this.resources, { id, context, deadline });
    const effects = new Effects();
    let transaction: DecidingTransaction | undefined;
    let stage: 'opening' | 'working' | 'preparing' | 'committing' = 'opening';
    let value: T;
    let notified: boolean | undefined;
    try {
      transaction = await this.decisions.open(this.timeout);
      const open = { ...(await transaction.lock(id, deadline.limits())), transaction, effects };
      stage = 'working';
      const nesting = (): (() => void) => branches.nesting();
      const call = new BranchCall(runtime, open, { name: 'A callback of atomic.transaction', id, context, nesting });
      value = await call.runWithin(deadline, async (tx) => {
        const parts = { call: branches.call.bind(branches), in: branches.in.bind(branches, call) };
        const result = await work({ ...tx, ...parts } as AtomicTransaction<unknown>);
        branches.close();
        return result;
      });
      stage = 'preparing';
      await branches.prepare();
      if (!(await transaction.decide(id, [...branches.names]))) throw new Conflict('it met a pause');
      stage = 'committing';
      ({ notified } = await transaction.commit({ events: effects.emitted() }));
    } catch (error) {
      const [kind] = await Promise.all([transaction?.rollBack(error), branches.rollBack(error)]);
      // The commit may have gone through, though its answer was lost.
      if (stage !== 'committing' || (await this.outcomeOf(id, error)) === 'aborted') {
        const aborted = (): Promise<void> => recovery.tell(id, branches.names, 'aborted');
        await succeedsWithin(TELLING, branches.settled().then(aborted));
        if (error instanceof Conflict) throw error;
        if (kind === 'conflict' || branches.hasConflict) throw new Conflict(describe(error), { cause: error });
        if (stage === 'working') throw error;
        throw new AtomicError(`The transaction was rolled back: ${describe(error)}`, 'aborted', { cause: error });
      }
    }
    runtime.committed({ events: effects.emitted(), jobsDue: false, notified });
    await succeedsWithin(TELLING, recovery.tell(id, branches.names, 'committed'));
    return value!;
  }

  private async outcomeOf(id: string, cause: unknown): Promise<Outcome> {
    for (const deadline = new Deadline(this.timeout); !deadline.hasPassed; await sleep(POLL_INTERVAL)) {
      const outcome = await within(deadline.left, this.decisions.resolve(id), () => new Error()).catch(() => undefined);
      if (outcome) return outcome;
    }
    throw new AtomicError(
      `It is not known whether the transaction ${id} has committed, since the database was lost: ${describe(cause)}`,
      'unknown',
      { cause },
    );
  }

  private async isPaused(): Promise<boolean> {
    return (await this.runtime.store.outbox.backlog().catch(() => undefined))?.paused === true;
  }
}
