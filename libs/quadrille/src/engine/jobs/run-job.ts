import { read, type ReadEvent } from '../../model/events/read.js';
import type { Job } from '../../model/jobs.js';
import { requestOf } from '../../model/repairs/requests.js';
import { ERASED_HEADER } from '../../model/saga-state.js';
import { act } from '../repairs/act.js';
import { rerun } from '../repairs/rerun.js';
import { failed, type FromJob, unreadable, type WorkItem } from '../steps/work-item.js';
import { erased } from '../stored-events.js';
import { callSubscription, decoderOf, lookupOf } from '../subscriptions/call.js';
import { type JobContext, runTask } from './run-task.js';
import { TaskAttempt } from './task-attempt.js';

const DEAD_AFTER_CRASHES = 5;

type JobItem = WorkItem & { readonly source: FromJob };

/** Runs a claimed job and those held `behind` it, and resolves once their outcomes are recorded. */
export async function runJob(
  context: JobContext,
  job: Job,
  behind: readonly Job[],
  stopping: AbortSignal,
): Promise<void> {
  const { runtime, handlers, submit } = context;
  if (job.crashes >= DEAD_AFTER_CRASHES) {
    const error = new Error(`The process died or froze ${job.crashes} times in a row with this event in hand.`);
    return submit([failed(finishing(job), error, true)]);
  }
  if (job.kind === 'subscription') return submit([await deliver(context, job)]);
  if (ERASED_HEADER in job.headers) return submit([failed(finishing(job), erased(), true)]);
  const request = requestOf(job);
  if (request)
    return submit([await (request.kind === 'act' ? act(runtime, job, request.handler) : rerun(context, job))]);

  const { decoder } = runtime;
  const jobs = decoder.isIdle ? [job, ...behind] : await decoder.decodeAll([job, ...behind]);
  const refiled: WorkItem[] = [];
  const items = jobs.map((one, at): WorkItem => {
    const finish = finishing(one, jobs[at - 1]);
    const event = read(one, runtime.registry);
    if (!event) return unhandled(context, finish, `handler for ${finish.type ?? 'this event'}`);
    if (!event.readable) return { ...unreadable(event, one), sagaId: one.sagaId, source: finish.source };
    const identity = one.type === null ? { id: event.info.id, source: event.info.source } : undefined;
    if (event.sagaId === one.sagaId)
      return itemOf(context, { ...finish, source: { ...finish.source, identity } }, event);
    // Its lock and lane were chosen by its Kafka key, when it could not be read.
    if (!one.decoded && (one.release === null || one.failed)) return failed(finish, misfiled(event.sagaId), true);
    refiled.push(handlers.itemFor(event, { kind: 'delivery', reading: event, refiled: !identity }));
    return finish;
  });
  if (refiled.length > 0) await submit(refiled);

  const [first] = items as [WorkItem];
  const task = job.kind === 'task' && first.event && runtime.registry.taskFor(first.event.info.type, job.undoes);
  return task ? runTask(context, new TaskAttempt(runtime, task, job, first.event), stopping) : submit(items);
}

function finishing(job: Job, ahead?: Job): JobItem {
  return {
    kind: 'finish',
    sagaId: job.sagaId,
    type: job.type ?? undefined,
    source: { kind: 'job', job, behind: ahead?.seq },
  };
}

function itemOf(context: JobContext, finish: JobItem, event: ReadEvent): WorkItem {
  const { runtime, handlers } = context;
  const { source } = finish;
  const { kind, undoes } = source.job;
  const { type } = event.info;
  if (kind === 'task') {
    const what = undoes === null ? `task for ${type}` : `task that undoes ${undoes} on ${type}`;
    if (!runtime.registry.taskFor(type, undoes)) return unhandled(context, finish, what);
    // A release that can undo this task has to be the one that runs it, to know that it did.
    if (!runtime.releases.handoverOf(source.job)) return { ...finish, event };
    return failed({ ...finish, route: source.job }, new Error('It was left to another release, which has stopped.'));
  }
  const item = undoes === null ? handlers.itemFor(event, source) : handlers.itemToUndo(event, source, undoes);
  return item ?? unhandled(context, finish, `compensation that undoes ${undoes} on ${type}`);
}

async function deliver(context: JobContext, job: Job): Promise<WorkItem> {
  const { runtime } = context;
  const finish = finishing(job);
  const name = job.subscription ?? '';
  const subscription = runtime.registry.subscriptions.get(name);
  if (!subscription) return unhandled(context, finish, `subscription named ${name}`);
  const event = read(await decoderOf(subscription, runtime).decode(job), lookupOf(subscription, runtime));
  if (!event) return unhandled(context, finish, `${job.type ?? 'such event'} in its subscription ${name}`);
  if (!event.readable) return { ...unreadable(event, job), sagaId: job.sagaId, source: finish.source };
  try {
    await callSubscription(runtime, subscription, [event]);
    return finish;
  } catch (error) {
    return failed(finish, error);
  }
}

/** It goes to a release that handles it, if one is running. Otherwise it is retried like any failure, in case one comes. */
function unhandled({ runtime }: JobContext, finish: JobItem, what: string): WorkItem {
  const { job } = finish.source;
  const routed = { ...finish, route: job };
  // With no type, it was unreadable, and `identify` has since found it to be nobody's business.
  return job.optional || job.type === null
    ? routed
    : failed(routed, new Error(`${runtime.registry.service} has no ${what}.`));
}

function misfiled(sagaId: string): Error {
  return new Error(`Its data belongs to saga ${sagaId}, which is not its Kafka key. Publish it again under that key.`);
}
