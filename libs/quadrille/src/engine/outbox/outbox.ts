import type { EventDefinition } from '../../model/events/event.js';
import { assertSagaId } from '../../model/events/json.js';
import type { EmitOptions, SagaTransaction } from '../../model/handlers/contexts.js';
import { Outbox } from '../../model/outbox.js';
import { currentSession } from '../../ports/session-scope.js';
import type { Runtime } from '../runtime.js';
import { requestOfCaller } from '../repairs/act.js';
import { contextOfCaller, contextOfHandler } from '../transaction/context.js';
import { HandlerCall } from '../transaction/handler-transaction.js';
import { runTransaction } from '../transaction/run-transaction.js';
import { listOf, Sender } from '../transaction/sender.js';

export class ServiceOutbox extends Outbox<unknown> {
  private readonly actions: Sender;

  constructor(private readonly runtime: Runtime) {
    super();
    this.actions = new Sender(runtime, runtime.registry.actions);
  }

  async emit(manager: unknown, event: EventDefinition, data: unknown, options?: EmitOptions): Promise<void> {
    if (typeof (event as Partial<EventDefinition> | undefined)?.key !== 'function') {
      throw new TypeError("outbox.emit takes a transaction's client, then an event from defineEvent, then its data.");
    }
    const { settings, store, committed } = this.runtime;
    const session = currentSession();
    const owner = session?.owner;
    const call = owner instanceof HandlerCall && owner.runtime === this.runtime ? owner : undefined;
    // A handler may also call the code of an action, which brings its own declarations and transaction.
    const sender = call && (manager === session?.client || call.sender.declares(event)) ? call.sender : this.actions;
    const context = call
      ? contextOfHandler(settings, call.occasion.context, options)
      : contextOfCaller(settings, options);
    const events = sender.make('emits', event, listOf(event, data), context, call?.occasion.cause ?? requestOfCaller());
    if (await store.sagas.emit(manager, events, () => committed({ events, jobsDue: false }))) return;
    throw new Error(
      `Cannot emit ${event.type} outside a transaction. Pass the client that your ORM gives to a transaction's callback.`,
    );
  }

  async transaction<T>(
    sagaId: string,
    work: (tx: SagaTransaction<unknown>) => T | Promise<T>,
    options?: EmitOptions,
  ): Promise<T> {
    assertSagaId(sagaId);
    if (currentSession()?.isOpen) {
      throw new Error('outbox.transaction was called inside a saga transaction, and could wait for it. Use that one.');
    }
    const { steps, takeoverAfter } = this.runtime.settings;
    const occasion = { sagaId, context: contextOfCaller(this.runtime.settings, options), cause: requestOfCaller() };
    const result = await runTransaction(this.runtime, {
      timeout: steps.timeout + takeoverAfter,
      sagas: 1,
      lock: (transaction) =>
        transaction.lock(sagaId, { statement: steps.timeout, lockWait: 0, idleTimeout: steps.timeout }),
      run: async (open) => ({ value: await new HandlerCall(this.runtime, open, this.actions, occasion).run(work) }),
    });
    if (result.kind === 'committed') return result.value;
    throw result.kind === 'busy' ? new Error(`The saga ${sagaId} is busy.`) : result.error;
  }
}
