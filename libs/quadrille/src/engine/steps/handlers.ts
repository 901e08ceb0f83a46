import { AsyncResource } from 'node:async_hooks';
import type { ReadEvent } from '../../model/events/read.js';
import type { SagaTransaction } from '../../model/handlers/contexts.js';
import type { Declared, Invoke } from '../../model/handlers/declarations.js';
import type { Reaction, HandlerRegistry } from '../../model/handlers/registry.js';
import type { Releases } from '../releases/releases.js';
import type { Settings } from '../../model/settings.js';
import { traced } from '../../drivers/opentelemetry/tracing.js';
import { HandlerTransaction, type OpenTransaction } from '../transaction/saga-transaction.js';
import { Sender } from '../transaction/sender.js';
import type { Marks } from './marks.js';
import type { Act, Turn } from './work-item.js';

type Handler = Declared<'step' | 'compensation' | 'task'>;

/** Turns events into calls of the user's steps and compensations. */
export class Handlers {
  private readonly senders = new Map<Handler, Sender>();

  constructor(
    readonly settings: Settings,
    readonly registry: HandlerRegistry,
    readonly releases: Releases,
    readonly invoke: Invoke,
  ) {}

  /** The turn that handles an event in a transaction or, for its task, the turn that merely finishes the job. */
  turnFor(event: ReadEvent, as: 'step' | 'task'): Turn {
    const { sagaId, info, message } = event;
    const { type } = info;
    const reaction = this.registry.reactions.get(type);
    if (!reaction || as === 'task') return { sagaId, type, event, retry: () => reaction?.task?.retry };
    const { step, markedIn, compensations, ends } = reaction;
    // After a failure, the policy that counts is that of the handler which ran last.
    let last: Handler | undefined;
    return {
      sagaId,
      type,
      event,
      route: { kind: 'step', topic: message.topic, type },
      retry: () => last?.retry ?? step?.retry ?? compensations[0]?.compensation.retry,
      reads:
        compensations.length > 0 ? 'marks and log' : markedIn !== undefined || ends.length > 0 ? 'marks' : undefined,
      act: (open, marks) => react(reaction, event, open, marks, (handler) => this.call((last = handler), event, open)),
    };
  }

  /** The turn that runs one compensation with no questions asked, as an operator has told it to. */
  turnToUndo(event: ReadEvent, step: string): Turn | undefined {
    const { sagaId, info } = event;
    const found = this.registry.reactions
      .get(info.type)
      ?.compensations.find((one) => one.compensation.undoes.type === step);
    if (!found) return undefined;
    const { compensation } = found;
    return {
      sagaId,
      type: info.type,
      event,
      retry: () => compensation.retry,
      act: (open) => this.call(compensation, event, open),
    };
  }

  /** Runs in the task's own async context, so that the commit and what it emits stay in the task's trace. */
  taskCommit(task: Handler, event: ReadEvent, record: (tx: SagaTransaction) => void | Promise<void>): Act {
    return AsyncResource.bind((open: OpenTransaction) => this.transactionFor(task, event, open).run(record));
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

async function react(
  { compensations, step, markedIn, task, ends }: Reaction,
  { sagaId, message, info: { type } }: ReadEvent,
  { session: { effects }, registry }: OpenTransaction,
  marks: Marks,
  call: (handler: Handler) => Promise<void>,
): Promise<void> {
  for (const { compensation, saga } of compensations) {
    const { undoes, ifUnknown } = compensation;
    const due = marks.markUndone(saga, sagaId, undoes.type);
    if (due === true || (due === 'unknown' && ifUnknown === 'run')) await call(compensation);
    else if (due === 'unknown' && ifUnknown !== 'skip') {
      // In no lane, so that it holds nothing back.
      const dead = { state: 'dead', error: unknowable(compensation), undoes: undoes.type } as const;
      effects.add({ kind: 'store', job: { kind: 'step', sagaId, type, message, ...dead } });
    }
  }
  if (step && !(markedIn !== undefined && marks.isUndone(sagaId, type))) {
    const before = effects.length;
    await call(step);
    const refused = step.fails?.some((fail) =>
      effects.emitted(before).some(({ definition }) => definition.type === fail.type),
    );
    marks.markRun(markedIn, sagaId, type, !refused);
  }
  if (task) effects.add({ kind: 'store', job: { kind: 'task', state: 'waiting', sagaId, type, message } });
  for (const saga of ends) marks.markEnded(saga, sagaId, registry.compensatedIn(saga));
}

function unknowable({ handler, undoes }: Declared<'compensation'>): Error {
  return new Error(
    `It is unknown whether the step for ${undoes.type} took effect in this saga: it may have run before ${handler} ` +
      `was added, when no record of it was kept. If it did, retry this dead letter, which runs that compensation. ` +
      `If not, discard it. To decide for all sagas, give the compensation ifUnknown: 'run' or 'skip'.`,
  );
}
