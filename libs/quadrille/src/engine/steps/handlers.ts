import { AsyncResource } from 'node:async_hooks';
import { currentEvent } from '../../model/events/current.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { SagaTransaction } from '../../model/handlers/contexts.js';
import type { Declared } from '../../model/handlers/declarations.js';
import type { HandlerRegistry, Reaction } from '../../model/handlers/registry.js';
import type { Runtime } from '../runtime.js';
import type { Effects } from '../transaction/effects.js';
import { HandlerCall } from '../transaction/handler-transaction.js';
import type { OpenTransaction } from '../transaction/run-transaction.js';
import { Sender } from '../transaction/sender.js';
import type { Marks } from './marks.js';
import type { Run, Source, WorkItem } from './work-item.js';

type Handler = Declared<'step' | 'compensation' | 'task'>;

/** Makes calls of the user's steps and compensations out of events. */
export class Handlers {
  private readonly senders = new Map<Handler, Sender>();

  constructor(private readonly runtime: Runtime) {}

  /** All that the service does with an event in one transaction. */
  itemFor(event: ReadEvent, source: Source): WorkItem {
    const { registry } = this.runtime;
    const { sagaId, info, message } = event;
    const { type } = info;
    const reaction = registry.reactions.get(type);
    if (!reaction) return { kind: 'finish', source, sagaId, type, event };
    const { step, markedIn, compensations, ends } = reaction;
    // After a failure, the policy that counts is that of the handler which ran last.
    let last: Handler | undefined;
    return {
      kind: 'handle',
      source,
      sagaId,
      type,
      event,
      route: { kind: 'step', topic: message.topic, type },
      retry: () => last?.retry ?? step?.retry ?? compensations[0]?.compensation.retry,
      reads:
        compensations.length > 0 ? 'marks and log' : markedIn !== undefined || ends.length > 0 ? 'marks' : undefined,
      run: (open, marks) =>
        react(registry, reaction, event, open.effects, marks, (handler) => this.call((last = handler), event, open)),
    };
  }

  /** Runs one compensation with no questions asked, as an operator has told it to. */
  itemToUndo(event: ReadEvent, source: Source, step: string): WorkItem | undefined {
    const { sagaId, info } = event;
    const found = this.runtime.registry.reactions
      .get(info.type)
      ?.compensations.find((one) => one.compensation.undoes.type === step);
    if (!found) return undefined;
    const { compensation } = found;
    return {
      kind: 'handle',
      source,
      sagaId,
      type: info.type,
      event,
      retry: () => compensation.retry,
      run: (open) => this.call(compensation, event, open),
    };
  }

  /** Runs in the task's own async context, so that the commit and what it emits stay in the task's trace. */
  taskCommit(task: Handler, event: ReadEvent, record: (tx: SagaTransaction<unknown>) => void | Promise<void>): Run {
    return AsyncResource.bind((open: OpenTransaction) => this.callOf(task, event, open).run(record));
  }

  private call(handler: Handler, event: ReadEvent, open: OpenTransaction): Promise<void> {
    const { telemetry, invoke } = this.runtime;
    const run = (): Promise<void> => this.callOf(handler, event, open).run((tx) => invoke(handler, event.data(), tx));
    return currentEvent.run(event, () => telemetry.handle(handler, event, run));
  }

  private callOf(handler: Handler, event: ReadEvent, open: OpenTransaction): HandlerCall {
    const sender = this.senders.get(handler) ?? new Sender(this.runtime, [handler]);
    this.senders.set(handler, sender);
    return new HandlerCall(this.runtime, open, event.sagaId, sender, event);
  }
}

/** An event's compensations run first, then its step. Its task is stored for later. */
async function react(
  registry: HandlerRegistry,
  { compensations, step, markedIn, task, ends }: Reaction,
  { sagaId, message, info: { type } }: ReadEvent,
  effects: Effects,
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
