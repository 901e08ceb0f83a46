import { PermanentError } from '../../model/failures.js';
import type {
  EventInfo,
  SagaTransaction,
  StepContext,
  TaskContext,
  UndoContext,
} from '../../model/handlers/contexts.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { watchAttempts } from './attempts.js';
import type { Chooser } from './choices.js';
import type { Notes } from './notes.js';
import type { Service } from './service.js';
import { jsonOf } from './trace.js';

/** What the running system has for the move that is being made. */
interface Watcher {
  readonly notes: Notes;
  readonly chooser: Chooser;
  readonly mayGiveUp: readonly string[];
  readEventTime: boolean;
}

const STEP_ENDS = ['', 'every attempt fails, and it gives up'];
const TASK_ENDS = ['', 'no attempt gets through, and it gives up', 'no attempt hears back, and it gives up'];

/** A permanent failure that may have happened leaves just what the failure of every attempt would. */
export class OutOfAttempts extends PermanentError {
  constructor() {
    super('It ran out of attempts.', { mayHaveHappened: true });
  }
}

/** Has the kit see what a service's handlers and actions do. */
export function watchService(running: Watcher, service: Service): void {
  const { participant, sandbox } = service;
  participant.hooks = {
    invoke: (invoke, declared, data, context) => {
      const { notes } = running;
      notes.ran.push(declared.handler);
      watchContext(running, declared, data, context);
      const call = (): Promise<void> => invoke(declared, data, context);
      return sandbox
        .run(() => watchAttempts(service, declared, context, () => givingUp(running, declared, context, call)))
        .catch((error: unknown) => {
          notes.thrown ??= { error, handler: declared.handler };
          throw error;
        });
    },
    outcome: () => void (service.database.touched = running.readEventTime = true),
    // A running service only warns of a write that escapes. Here it is refused, and noted in case the handler catches that.
    mistake: ({ kind, message, ownDatabase }) => {
      if (kind === 'escape' && ownDatabase) throw (running.notes.escape ??= new Error(message));
    },
  };
  const { outbox } = participant;
  const transaction = outbox.transaction.bind(outbox);
  outbox.transaction = (sagaId, work, options) =>
    transaction(sagaId, (tx) => work(watchSchedules(running, tx)), options);
}

function watchContext(running: Watcher, { kind }: Declared, data: unknown, context: unknown): void {
  for (const event of kind === 'subscription' ? (data as EventInfo[]) : [(context as StepContext).event]) {
    const { value: time } = Object.getOwnPropertyDescriptor(event, 'time') as { value?: Date };
    if (time) Object.defineProperty(event, 'time', { get: () => ((running.readEventTime = true), time) });
  }
  if (kind === 'subscription') return;
  if (kind !== 'task') return void watchSchedules(running, context as StepContext<unknown>);
  const task = context as TaskContext<unknown> & Partial<Pick<UndoContext<unknown>, 'undoes'>>;
  if (task.undoes) running.notes.undoes = jsonOf(task.undoes.data);
  const commit = task.commit.bind(task);
  task.commit = (record) => commit((tx) => record(watchSchedules(running, tx)));
}

/** Only the last of a transaction's events with one type and id is ever stored, so the others have to be seen here. */
function watchSchedules<Tx extends SagaTransaction<unknown>>(running: Watcher, tx: Tx): Tx {
  const schedule = tx.schedule.bind(tx);
  const earlier = new Map<string, string>();
  tx.schedule = (event, data, options) => {
    schedule(event, data, options);
    const key = `${event.type} ${options?.id ?? ''}`;
    const json = earlier.get(key);
    if (json !== undefined) running.notes.replaced.push({ type: event.type, key: tx.sagaId, json });
    earlier.set(key, jsonOf(data));
  };
  return tx;
}

async function givingUp(
  running: Watcher,
  declared: Declared,
  context: unknown,
  call: () => Promise<void>,
): Promise<void> {
  if (!running.mayGiveUp.includes(declared.handler)) return call();
  const ending = running.chooser.choose(declared.kind === 'task' ? TASK_ENDS : STEP_ENDS);
  if (ending === 0) return call();
  const error = new OutOfAttempts();
  if (ending === 2) {
    (context as TaskContext<unknown>).commit = () => Promise.reject(error);
    await call().catch(() => undefined);
  }
  throw error;
}
