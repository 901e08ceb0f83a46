import { read, type ReadEvent } from '../../model/events/read.js';
import type { Handlers } from '../steps/handlers.js';
import type { TurnQueue } from '../steps/scheduler.js';
import { failed, type Turn, unreadable } from '../steps/work-item.js';
import { callSubscription, lookupOf } from '../subscriptions/subscription.js';
import type { Job } from '../../model/jobs.js';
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
  if (job.crashes >= DEAD_AFTER_CRASHES) {
    const error = new Error(`The process died or froze ${job.crashes} times in a row with this event in hand.`);
    return queue.submit([{ ...finishing(job), failure: { error, final: true } }]);
  }
  if (job.kind === 'subscription') return queue.submit([await deliver(handlers, job)]);

  const jobs = [job, ...behind];
  const refiled: Turn[] = [];
  const turns = jobs.map((one, at): Turn => {
    const base = finishing(one, jobs[at - 1]);
    const event = read(one, handlers.registry);
    if (!event) return unhandled(handlers, base, `handler for ${base.type ?? 'this event'}`);
    if (!event.readable) return { ...base, ...unreadable(event, one), sagaId: one.sagaId };
    if (event.sagaId === one.sagaId) return turnOf(handlers, base, event);
    // Its lock and lane were chosen by its Kafka key, when it could not be read.
    if (one.release === null || one.failed) return { ...base, failure: { error: misfiled(event.sagaId), final: true } };
    refiled.push({ ...handlers.turnFor(event, 'step'), delivery: { reading: event, refiled: true } });
    return base;
  });
  if (refiled.length > 0) await queue.submit(refiled);

  const [first] = turns as [JobTurn];
  if (job.kind !== 'task' || !first.event) return queue.submit(turns);
  return runTask(services, { ...first, event: first.event }, stopping);
}

type JobTurn = Turn & { job: Job };

function finishing(job: Job, ahead?: Job): JobTurn {
  return { sagaId: job.sagaId, type: job.type ?? undefined, job, behind: ahead?.seq };
}

function turnOf(handlers: Handlers, base: JobTurn, event: ReadEvent): Turn {
  const { kind, undoes } = base.job;
  const { type } = event.info;
  if (kind === 'task' && !handlers.registry.reactions.get(type)?.task)
    return unhandled(handlers, base, `task for ${type}`);
  if (undoes === null) return { ...base, ...handlers.turnFor(event, kind === 'task' ? 'task' : 'step') };
  const undoing = handlers.turnToUndo(event, undoes);
  return undoing ? { ...base, ...undoing } : unhandled(handlers, base, `compensation that undoes ${undoes} on ${type}`);
}

async function deliver(handlers: Handlers, job: Job): Promise<Turn> {
  const turn = finishing(job);
  const name = job.subscription ?? '';
  const subscription = handlers.registry.subscriptions.get(name);
  if (!subscription) return unhandled(handlers, turn, `subscription named ${name}`);
  const event = read(job, lookupOf(subscription, handlers.registry));
  if (!event) return unhandled(handlers, turn, `${job.type ?? 'such event'} in its subscription ${name}`);
  if (!event.readable) return { ...turn, ...unreadable(event, job), sagaId: job.sagaId };
  try {
    await callSubscription(handlers, subscription, [event]);
    return turn;
  } catch (error) {
    return failed(turn, error);
  }
}

/** It goes to a release that handles it, if one is running. Otherwise it is retried like any failure, in case one comes. */
function unhandled({ registry }: Handlers, turn: JobTurn, what: string): Turn {
  const routed = { ...turn, route: turn.job };
  // With no type, it was unreadable, and `identify` has since found it to be nobody's business.
  return turn.job.optional || turn.job.type === null
    ? routed
    : failed(routed, new Error(`${registry.service} has no ${what}.`));
}

function misfiled(sagaId: string): Error {
  return new Error(`Its data belongs to saga ${sagaId}, which is not its Kafka key. Publish it again under that key.`);
}
