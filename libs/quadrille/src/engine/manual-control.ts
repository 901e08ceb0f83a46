import { read } from '../model/events/read.js';
import type { NewEvent } from '../model/events/write.js';
import type { Declared, Invoke } from '../model/handlers/declarations.js';
import type { Job, JobKind } from '../model/jobs.js';
import type { IncomingMessage, Message } from '../model/messages.js';
import type { Release } from '../model/releases/handover.js';
import type { Logger } from '../util/logger.js';
import { recur, type RecurringStep } from './jobs/recurring.js';
import { runJob } from './jobs/run-job.js';
import type { JobContext } from './jobs/run-task.js';
import { scheduledJob } from './jobs/scheduled.js';
import { runBatch } from './steps/batch.js';
import { Intake } from './steps/intake.js';
import { SagaScheduler } from './steps/scheduler.js';
import { failed, type Run, type Submit, type WorkItem } from './steps/work-item.js';
import { callSubscription, decoderOf, lookupOf } from './subscriptions/call.js';

const NEVER = new AbortController().signal;
const NO_SLOTS = { step: 0, task: 0, subscription: 0, suspect: 0 };

export interface MoveOptions {
  /** The handlers run, and their transaction is then rolled back, as if the process had died before the commit. */
  readonly crash?: boolean;
}

/** A task that has called the outside world, and has yet to record the result. */
export interface PendingCommit {
  readonly item: WorkItem;
  readonly job: Job;
}

/**
 * Makes the real engine do one thing at a time, with nothing running in the background. The test kit and the simulator
 * use the engine through this alone.
 */
export class ManualControl {
  private lockWait?: number;

  constructor(private readonly context: JobContext) {}

  /**
   * From now on, each move has a scheduler of its own, as if it were on another replica, and waits in the database for
   * its saga's lock. Two that are made at once then overlap, where they would have shared a transaction.
   */
  keepMovesApart(): void {
    this.lockWait = this.context.runtime.settings.steps.timeout;
  }

  /** Gives a message to the service's steps. */
  async deliver(message: IncomingMessage, options: MoveOptions = {}): Promise<void> {
    const { runtime, handlers } = this.context;
    const batch = { topic: message.topic, partition: 0, messages: [message], first: false };
    await new Intake(runtime, handlers, this.submitter(options)).handle(batch);
  }

  /** Takes these releases of the service to be running, in the order of their deployment. */
  assumeReleases(releases: readonly Release[]): void {
    this.context.runtime.releases.assume(releases);
  }

  /** One try, where a running service would keep trying. */
  async callSubscription(subscription: Declared<'subscription'>, message: Message): Promise<void> {
    const { runtime } = this.context;
    const event = read(await decoderOf(subscription, runtime).decode(message), lookupOf(subscription, runtime));
    if (event && !event.readable) throw event.error;
    if (event) await callSubscription(runtime, subscription, [event]);
  }

  /** Stores an event for the service's own step or task, due at once. */
  schedule(event: NewEvent, now: Date): Promise<void> {
    const { store, registry } = this.context.runtime;
    return store.jobs.insert([scheduledJob(event, '', now, registry)]);
  }

  /** Stores the job of recurring work, if a period has come. */
  async recur(step: RecurringStep): Promise<void> {
    await recur(this.context.runtime, step);
  }

  /** Takes the job of this kind that has been due longest. */
  async claim(kind: JobKind): Promise<Job | undefined> {
    const { store, settings } = this.context.runtime;
    const [job] = await store.jobs.claim({ ...NO_SLOTS, [kind]: 1 }, settings.takeoverAfter, [], []);
    return job;
  }

  runJob(job: Job, options: MoveOptions = {}): Promise<void> {
    return runJob({ ...this.context, submit: this.submitter(options) }, job, [], NEVER);
  }

  /**
   * Runs a task as far as its commit, and gives that back unmade. If the task fails, that is recorded, and there is none.
   * The task stays suspended for good. Its commit can be made any number of times, since it has to stand being run again.
   */
  async startTask(job: Job): Promise<PendingCommit | undefined> {
    const { runtime, handlers } = this.context;
    const reached = Promise.withResolvers<WorkItem>();
    const suspend: Submit = ([item]) => new Promise(() => reached.resolve(item!));
    // The task then seems to have returned, so that it never times out.
    const invoke: Invoke = async (...call) => void (await Promise.race([runtime.invoke(...call), reached.promise]));
    runJob({ runtime: { ...runtime, invoke }, handlers, submit: suspend }, job, [], NEVER).catch(reached.reject);

    const item = await reached.promise;
    return item.kind === 'fail' ? void (await this.submit([item])) : { item, job };
  }

  /**
   * `seq` is that of the task's job now, which may have been restored from a copy since. If the commit throws, this
   * records a failed attempt, and gives the error.
   */
  async commitTask(
    { item, job }: PendingCommit,
    seq: string,
    options: MoveOptions = {},
  ): Promise<{ error: unknown } | undefined> {
    const commit: WorkItem = { ...item, source: { kind: 'job', job: { ...job, seq } } };
    try {
      await this.submitter(options)([commit]);
      return undefined;
    } catch (error) {
      await this.submit([failed(commit, error)]);
      return { error };
    }
  }

  private readonly submit: Submit = (items) => {
    const { lockWait } = this;
    const { runtime, submit } = this.context;
    if (lockWait === undefined) return submit(items);
    const { settings, logger } = runtime;
    const quiet: Logger = {
      log: () => undefined,
      warn: (text) => logger.warn(text),
      error: (text) => logger.error(text),
    };
    return new SagaScheduler(settings, quiet, (batch) => runBatch(runtime, batch, lockWait)).submit(items);
  };

  private submitter({ crash }: MoveOptions): Submit {
    if (!crash) return this.submit;
    const { runtime } = this.context;
    return async (items) => {
      if (items.length > 0) await runBatch(runtime, items.map(crashing), this.lockWait);
    };
  }
}

function crashing(item: WorkItem): WorkItem {
  const run: Run = async (...args) => {
    if ('run' in item) await item.run(...args);
    throw new Error('The simulator ended the process before its commit.');
  };
  // A failure is recorded with no handler to stop it, so it is left as it is.
  return item.kind === 'fail' ? item : item.kind === 'finish' ? { ...item, kind: 'handle', run } : { ...item, run };
}
