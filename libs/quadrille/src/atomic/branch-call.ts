import type { Runtime } from '../engine/runtime.js';
import { HandlerCall } from '../engine/transaction/handler-transaction.js';
import type { OpenTransaction } from '../engine/transaction/run-transaction.js';
import { Sender } from '../engine/transaction/sender.js';
import type { Carried } from '../model/context.js';
import { within } from '../util/waiting.js';
import { AtomicError, type BranchContext } from './atomic.js';
import type { Deadline } from './deadline.js';

/** One call of the user's code in an atomic transaction. It is guarded as a step is, and may emit what actions declare. */
export class BranchCall extends HandlerCall {
  constructor(
    runtime: Runtime,
    open: OpenTransaction,
    private readonly about: { readonly name: string; readonly id: string; readonly context: Carried },
  ) {
    super(runtime, open, new Sender(runtime, runtime.registry.actions), { sagaId: about.id, context: about.context });
  }

  override get handler(): string {
    return this.about.name;
  }

  runWithin<T>(deadline: Deadline, work: (tx: BranchContext<unknown>) => T | Promise<T>): Promise<T> {
    const running = this.run((tx) =>
      work({ id: tx.sagaId, manager: tx.manager, context: tx.context, now: tx.now, emit: tx.emit.bind(tx) }),
    );
    const late = (): Error => new AtomicError(`${this.handler} did not finish in ${deadline.total} ms.`, 'aborted');
    return within(deadline.left, running, late);
  }
}
