import type { Runtime } from '../engine/runtime.js';
import { HandlerCall } from '../engine/transaction/handler-transaction.js';
import type { OpenTransaction } from '../engine/transaction/run-transaction.js';
import { Sender } from '../engine/transaction/sender.js';
import type { Carried } from '../model/context.js';
import type { Mistake } from '../ports/saga-store.js';
import { within } from '../util/waiting.js';
import { AtomicError, type BranchContext } from './atomic.js';
import type { Deadline } from './deadline.js';

interface About {
  readonly name: string;
  readonly id: string;
  readonly context: Carried;
  /** Called as a nested transaction begins, like `checkpoint`. */
  readonly nesting?: () => () => void;
}

/** One call of the user's code in an atomic transaction. It is guarded as a step is, and may emit what actions declare. */
export class BranchCall extends HandlerCall {
  private isRunning = true;
  private escape?: Error;

  constructor(
    runtime: Runtime,
    open: OpenTransaction,
    private readonly about: About,
  ) {
    super(runtime, open, new Sender(runtime, runtime.registry.actions), { sagaId: about.id, context: about.context });
  }

  override get handler(): string {
    return this.about.name;
  }

  async runWithin<T>(deadline: Deadline, work: (tx: BranchContext<unknown>) => T | Promise<T>): Promise<T> {
    const running = this.run((tx) =>
      work({ id: tx.sagaId, manager: tx.manager, context: tx.context, now: tx.now, emit: tx.emit.bind(tx) }),
    );
    const late = (): Error => new AtomicError(`${this.handler} did not finish in ${deadline.total} ms.`, 'aborted');
    const result = await within(deadline.left, running, late);
    this.isRunning = false;
    if (this.escape) throw this.escape;
    return result;
  }

  override checkpoint(): () => void {
    const rolledBack = [super.checkpoint(), this.about.nesting?.()];
    return () => rolledBack.forEach((one) => one?.());
  }

  /** A step is only warned of a write that escapes. Here it would break the one promise, so it is refused. */
  override report(mistake: Mistake): void {
    if (mistake.kind !== 'escape' || !this.isRunning) return super.report(mistake);
    throw (this.escape ??= new Error(
      `${this.handler} has a write that would commit by itself. Write through tx.manager or, in another database, ` +
        'through the client that tx.in gives. Wrap a write that is meant to stand alone in outsideTransaction().',
    ));
  }
}
