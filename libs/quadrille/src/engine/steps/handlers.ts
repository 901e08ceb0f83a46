import { AsyncResource } from 'node:async_hooks';
import { currentEvent } from '../../model/events/current.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { SagaTransaction } from '../../model/handlers/contexts.js';
import { type Declared, stepNameOf } from '../../model/handlers/declarations.js';
import type { Reaction } from '../../model/handlers/registry.js';
import type { Runtime } from '../runtime.js';
import { HandlerCall } from '../transaction/handler-transaction.js';
import type { OpenTransaction } from '../transaction/run-transaction.js';
import { Sender } from '../transaction/sender.js';
import { givingUp } from './give-up.js';
import type { Joined } from './join.js';
import { react, type Reacting, readsOf } from './react.js';
import { attemptOf, type Handle, type Source, type WorkItem } from './work-item.js';

type Handler = Reacting | Declared<'task'>;

/** The handlers that have given up on an event, each with what emits its `onGiveUp`. */
type GivenUp = ReadonlyMap<Handler, (open: OpenTransaction) => void>;

/** Makes calls of the user's steps and compensations out of events. */
export class Handlers {
  private readonly senders = new Map<Handler, Sender>();

  constructor(private readonly runtime: Runtime) {}

  /** All that the service does with an event in one transaction. */
  itemFor(event: ReadEvent, source: Source): WorkItem {
    const { sagaId, info } = event;
    const reaction = this.runtime.registry.reactions.get(info.type);
    if (!reaction) return { kind: 'finish', source, sagaId, type: info.type, event };
    return Object.assign(this.reacting(reaction, event, attemptOf(source)), { source });
  }

  /** Runs one compensation with no questions asked, as an operator has told it to. */
  itemToUndo(event: ReadEvent, source: Source, step: string): WorkItem | undefined {
    const { sagaId, info } = event;
    const found = this.runtime.registry.reactions
      .get(info.type)
      ?.compensations.find((one) => stepNameOf(one.compensation.undoes) === step);
    if (!found) return undefined;
    const { compensation } = found;
    return {
      kind: 'handle',
      source,
      sagaId,
      type: info.type,
      event,
      retry: () => compensation.retry,
      run: (open) => this.call(compensation, event, attemptOf(source), open),
    };
  }

  /** Runs in the task's own async context, so that the commit and what it emits stay in the task's trace. */
  taskCommit(
    task: Handler,
    event: ReadEvent,
    record: (tx: SagaTransaction<unknown>) => void | Promise<void>,
  ): (open: OpenTransaction) => Promise<void> {
    return AsyncResource.bind((open: OpenTransaction) => this.callOf(task, event, open).run(record));
  }

  /** When a handler gives up, the event's other handlers have been rolled back with it. So all runs again without it. */
  private reacting(reaction: Reaction, event: ReadEvent, attempt: number, givenUp?: GivenUp): Handle {
    const {
      sagaId,
      info: { type },
      message,
    } = event;
    // After a failure, the policy that counts is that of the handler which ran last.
    let latest: { handler?: Reacting; joined?: Joined } = {};
    return {
      kind: 'handle',
      sagaId,
      type,
      event,
      route: { kind: 'step', topic: message.topic, type },
      retry: () => latest.handler?.retry ?? reaction.step?.retry ?? reaction.compensations[0]?.compensation.retry,
      reads: readsOf(reaction),
      run: (open, marks) => {
        // A run that has timed out may go on beside the next.
        const own: typeof latest = (latest = {});
        return react(this.runtime, reaction, event, open, marks, async (handler, joined) => {
          const emit = givenUp?.get(handler);
          if (emit) emit(open);
          else await this.call((own.handler = handler), event, attempt, open, (own.joined = joined));
          return !emit;
        });
      },
      giveUp: (error) => {
        const { handler: last, joined = [event] } = latest;
        if (!last || last.kind === 'compensation') return undefined;
        const sources = joined.filter((one): one is ReadEvent => !Array.isArray(one));
        const fields = (): object => Object.assign({}, ...sources.map((one) => one.json())) as object;
        const emit = givingUp(this.runtime, { handler: last, event, attempt, error, fields });
        if (typeof emit !== 'function') return emit;
        return this.reacting(reaction, event, attempt, new Map(givenUp).set(last, emit));
      },
    };
  }

  call(handler: Handler, event: ReadEvent, attempt: number, open: OpenTransaction, joined?: Joined): Promise<void> {
    const { telemetry, invoke } = this.runtime;
    const data = (): unknown => joined?.map(dataOf) ?? event.data();
    const run = (): Promise<void> =>
      this.callOf(handler, event, open, attempt).run((tx) => invoke(handler, data(), tx));
    return currentEvent.run(event, () => telemetry.handle(handler, event, run));
  }

  private callOf(handler: Handler, cause: ReadEvent, open: OpenTransaction, attempt?: number): HandlerCall {
    const sender = this.senders.get(handler) ?? new Sender(this.runtime, [handler]);
    this.senders.set(handler, sender);
    return new HandlerCall(this.runtime, open, sender, {
      sagaId: cause.sagaId,
      context: cause.context,
      cause,
      attempt,
    });
  }
}

function dataOf(joined: Joined[number]): unknown {
  return Array.isArray(joined) ? joined.map(dataOf) : joined.data();
}
