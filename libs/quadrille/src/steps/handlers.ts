import { AsyncResource } from 'node:async_hooks';
import type { ReadEvent } from '../events/read.js';
import type { SagaTransaction } from '../handlers/contexts.js';
import type { Declared, Invoke } from '../handlers/declarations.js';
import type { Reaction, Repertoire } from '../handlers/repertoire.js';
import type { Settings } from '../settings.js';
import { traced } from '../tracing.js';
import { HandlerTransaction, type OpenTransaction } from '../transaction/saga-transaction.js';
import { Sender } from '../transaction/sender.js';
import type { Marks } from './marks.js';
import type { Act, Turn } from './turn.js';

type Handler = Declared<'step' | 'compensation' | 'task'>;

/** Which of an event's handlers ran last. After a failure, that one's retry policy counts. */
interface Progress {
  handler?: Handler;
}

/** Turns events into calls of the user's steps and compensations. */
export class Handlers {
  private readonly senders = new Map<Handler, Sender>();

  constructor(
    readonly settings: Settings,
    readonly repertoire: Repertoire,
    readonly invoke: Invoke,
  ) {}

  /** The turn that handles an event in a transaction or, for its task, the turn that merely finishes the job. */
  turnFor(event: ReadEvent, as: 'step' | 'task'): Turn {
    const { sagaId, info } = event;
    const reaction = this.repertoire.reactions.get(info.type);
    if (!reaction || as === 'task') return { sagaId, type: info.type, event, retry: () => reaction?.task?.retry };
    const { step, markedIn, compensations, ends } = reaction;
    const progress: Progress = {};
    return {
      sagaId,
      type: info.type,
      event,
      retry: () => progress.handler?.retry ?? step?.retry ?? compensations[0]?.compensation.retry,
      marks: [...(markedIn === undefined ? [] : [markedIn]), ...compensations.map(({ saga }) => saga), ...ends],
      act: (open, marks) => this.react(reaction, event, open, marks, progress),
    };
  }

  /** Runs in the task's own async context, so that the commit and what it emits stay in the task's trace. */
  taskCommit(task: Handler, event: ReadEvent, record: (tx: SagaTransaction) => void | Promise<void>): Act {
    return AsyncResource.bind((open: OpenTransaction) => this.transactionFor(task, event, open).run(record));
  }

  private async react(
    reaction: Reaction,
    event: ReadEvent,
    open: OpenTransaction,
    marks: Marks,
    progress: Progress,
  ): Promise<void> {
    const { step, markedIn, task } = reaction;
    const { sagaId, message, info } = event;
    const call = (handler: Handler): Promise<void> => this.call((progress.handler = handler), event, open);

    for (const { compensation, saga } of reaction.compensations) {
      if (marks.markUndone(saga, sagaId, compensation.undoes.type)) await call(compensation);
    }
    if (step && !(markedIn !== undefined && marks.isUndone(markedIn, sagaId, info.type))) {
      const before = open.session.effects.length;
      await call(step);
      if (markedIn !== undefined && !refused(step, open, before)) marks.markDone(markedIn, sagaId, info.type);
    }
    if (task)
      open.session.effects.add({
        kind: 'store',
        job: { kind: 'task', state: 'waiting', sagaId, type: info.type, message },
      });
    for (const saga of reaction.ends) marks.markEnded(saga, sagaId);
  }

  private call(handler: Handler, event: ReadEvent, open: OpenTransaction): Promise<void> {
    const tx = this.transactionFor(handler, event, open);
    return traced(this.settings, handler, event, () => tx.run(() => this.invoke(handler, event.data(), tx)));
  }

  private transactionFor(handler: Handler, event: ReadEvent, open: OpenTransaction): HandlerTransaction {
    const sender = this.senders.get(handler) ?? new Sender(this.settings, [handler]);
    this.senders.set(handler, sender);
    return new HandlerTransaction(open, event.sagaId, sender, event);
  }
}

function refused({ fails = [] }: Declared<'step'>, { session: { effects } }: OpenTransaction, since: number): boolean {
  return effects.emitted(since).some(({ definition }) => fails.some(({ type }) => type === definition.type));
}
