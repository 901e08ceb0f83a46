import { read, type Unreadable } from '../events/read.js';
import type { Handlers } from '../steps/handlers.js';
import type { TurnQueue } from '../steps/queue.js';
import { failed, type Turn } from '../steps/turn.js';
import { callSubscription, vocabularyOf } from '../subscriptions/subscription.js';
import type { Job } from './claim.js';
import { runTask } from './run-task.js';

const DEAD_AFTER_CRASHES = 5;

export interface JobServices {
  readonly handlers: Handlers;
  readonly queue: TurnQueue;
}

/** Runs a claimed job, and resolves once its outcome is recorded. */
export async function runJob(
  services: JobServices,
  job: Job,
  behind: readonly Job[],
  stopping: AbortSignal,
): Promise<void> {
  const { handlers, queue } = services;
  const turn: Turn = { sagaId: job.sagaId, type: job.type ?? undefined, job };

  if (job.crashes >= DEAD_AFTER_CRASHES) {
    const error = new Error(`The process died or froze ${job.crashes} times in a row with this event in hand.`);
    return queue.submit([{ ...turn, failure: { error, final: true } }]);
  }
  if (job.kind === 'subscription') return queue.submit([await deliver(handlers, turn, job)]);

  const jobs = [job, ...behind];
  const turns = jobs.map((one, at): Turn => {
    const base = { sagaId: one.sagaId, type: one.type ?? undefined, job: one, behind: jobs[at - 1]?.seq };
    const event = read(one, handlers.repertoire);
    if (!event) return failed(base, unknown(handlers, `handler for ${base.type ?? 'this event'}`));
    if (!event.readable) return unreadable(base, event);
    // Its lock and lane were chosen when it could not be read.
    if (event.sagaId !== one.sagaId) return { ...base, failure: { error: misfiled(event.sagaId), final: true } };
    return { ...base, ...handlers.turnFor(event, one.kind === 'task' ? 'task' : 'step') };
  });

  const [first] = turns as [Turn];
  if (job.kind !== 'task' || !first.event) return queue.submit(turns);
  return runTask(services, { ...first, job, event: first.event }, stopping);
}

async function deliver(handlers: Handlers, turn: Turn, job: Job): Promise<Turn> {
  const subscription = handlers.repertoire.subscriptions.get(job.subscription ?? '');
  if (!subscription) return failed(turn, unknown(handlers, `subscription named ${job.subscription ?? ''}`));
  const event = read(job, vocabularyOf(subscription, handlers.repertoire));
  if (event && !event.readable) return unreadable(turn, event);
  try {
    if (event) await callSubscription(handlers, subscription, [event]);
    return turn;
  } catch (error) {
    return failed(turn, error);
  }
}

function unreadable(turn: Turn, { error }: Unreadable): Turn {
  return { ...turn, failure: { error, final: true } };
}

/** Retried like any failure: in a rolling update, the next replica to claim the job may be newer. */
function unknown({ repertoire }: Handlers, what: string): Error {
  return new Error(`${repertoire.service} has no ${what}.`);
}

function misfiled(sagaId: string): Error {
  return new Error(`Its data belongs to saga ${sagaId}, which is not its Kafka key. Publish it again under that key.`);
}
