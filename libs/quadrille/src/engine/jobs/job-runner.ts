import { AsyncResource } from 'node:async_hooks';
import { setMaxListeners } from 'node:events';
import { type FreeSlots, type Job, type NewJob, SOON, SUSPECT_AFTER } from '../../model/jobs.js';
import type { JobStore } from '../../ports/store.js';
import { Batcher } from '../../util/batcher.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { backoff, OUTAGE_BACKOFF, pause, succeedsWithin } from '../../util/waiting.js';
import { Wakeup } from '../../util/wakeup.js';
import type { Reservation, Runtime } from '../runtime.js';
import { isReadyTask, startedJob } from './ready-tasks.js';
import { limitsOf, TaskQueues } from './task-queues.js';

/** Resolves once the job's outcome is recorded. It rejects only when the service is stopping. */
export type RunJob = (job: Job, heldBehind: readonly Job[], stopping: AbortSignal) => Promise<void>;

/** Claims jobs as they fall due, and holds on to them until their outcome is recorded. */
export class JobRunner {
  private readonly slots: FreeSlots;
  private readonly jobs: JobStore;
  private readonly queues: TaskQueues;
  private readonly batcher = new Batcher('claims');
  private readonly running = new Map<Promise<void>, string>();
  private readonly wakeup = new Wakeup();
  private readonly stopping = new AbortController();
  private readonly stopped = new AbortController();
  private readonly failures: FailureTracker;
  private claiming = Promise.resolve();
  /** While slots are short, tasks with a limit and those without take them in turn. */
  private queuesFirst = false;
  /** Stored tasks may be waiting for a slot, or a claim is under way that counts on the free ones. New tasks then queue. */
  private slotsAreWanted = true;
  /** A task must not inherit the async context of the request that scheduled it. */
  private readonly context = new AsyncResource('quadrille');

  constructor(
    private readonly runtime: Runtime,
    private readonly run: RunJob,
  ) {
    const { settings, registry, store, logger } = runtime;
    const { steps, tasks } = settings;
    this.jobs = store.jobs;
    this.queues = new TaskQueues(store.jobs, limitsOf(registry));
    this.slots = { step: 2 * steps.groupSize, task: tasks.concurrency, subscription: 100, suspect: 1 };
    setMaxListeners(0, this.stopped.signal); // One for each running task.
    this.failures = new FailureTracker(`${settings.service} cannot look for due jobs`, logger);
  }

  start(): void {
    this.claiming = this.claimAsDue();
    void this.renewLeases();
  }

  wake(): void {
    this.wakeup.signal();
  }

  /** Keeps slots for those of a transaction's new jobs that can start as soon as it commits, which saves claiming them. */
  reserve(newJobs: readonly NewJob[]): Reservation | undefined {
    const { releases, settings } = this.runtime;
    if (newJobs.length === 0 || this.slotsAreWanted || this.stopping.signal.aborted) return undefined;
    const jobs = newJobs.filter((job) => isReadyTask(job) && !this.queues.hasLimit(job));
    // The last slot is left to a claim, which finds out whether stored tasks are waiting for it.
    if (jobs.length === 0 || jobs.length >= this.slots.task || releases.others.length > 0) return undefined;
    let reserved = jobs.length;
    this.slots.task -= reserved;
    const release = (): void => {
      if (this.slots.task === 0 && reserved > 0) this.wakeup.signal();
      this.slots.task += reserved;
      reserved = 0;
    };
    const started = new Set(jobs);
    return {
      changes: {
        newJobs: newJobs.filter((job) => !started.has(job)),
        startedTasks: { jobs, lease: settings.takeoverAfter },
      },
      cancel: release,
      launch: (seqs): void => {
        release();
        if (this.stopping.signal.aborted) return void this.jobs.renew(seqs, 0).catch(() => undefined);
        this.context.runInAsyncScope(() => jobs.forEach((job, at) => this.launch(startedJob(job, seqs[at]!), [])));
      },
    };
  }

  problems(): string[] {
    return this.failures.lasting();
  }

  /** Lets running jobs finish for `grace` ms, and gives the rest back so that another replica starts them at once. */
  async stop(grace: number): Promise<void> {
    this.stopping.abort();
    this.wakeup.signal();
    await succeedsWithin(
      grace,
      this.claiming.then(() => Promise.all(this.running.keys())),
    );
    const unfinished = this.held();
    this.stopped.abort(new Error('The service is shutting down.'));
    await succeedsWithin(2000, this.jobs.renew(unfinished, 0));
  }

  private async claimAsDue(): Promise<void> {
    let woken = false;
    while (!this.stopping.signal.aborted) {
      try {
        if (this.queuesFirst && this.queues.wait <= 0) await this.admit();
        // A wake-up nearly always means a due job. Otherwise look first, which is cheaper than an empty claim.
        if (woken) await this.claimAndRest();
        if (this.queues.wait <= 0) await this.admit();
        if (woken && this.wakeup.take()) continue;
        const due = await this.jobs.nextDue(this.slots, await this.otherReleases());
        this.slotsAreWanted = due.task === undefined || (due.task ?? SOON) <= 0;
        const wait = Math.min(SOON, ...Object.values(due).map((ms) => ms ?? SOON));
        this.failures.clear();
        if (wait > 0) woken = await this.wakeup.wait(Math.ceil(Math.max(0, Math.min(wait, this.queues.wait))));
        else if (woken && (await this.claim()) === 0)
          await this.wakeup.wait(10); // Locked by another replica.
        else woken = true;
      } catch (error) {
        this.failures.report(error);
        await pause(backoff(this.failures.count, OUTAGE_BACKOFF), this.stopping.signal);
      }
    }
  }

  private async claimAndRest(): Promise<void> {
    const start = performance.now();
    this.batcher.finished(await this.claim(), start);
    const { rest } = this.batcher;
    if (rest >= 1) await pause(rest, this.stopping.signal);
  }

  private async claim(): Promise<number> {
    const { takeoverAfter, steps } = this.runtime.settings;
    const others = await this.otherReleases();
    this.slotsAreWanted = true;
    const slots = { ...this.slots };
    const jobs = await this.jobs.claim(slots, takeoverAfter, this.held(), others);
    const heads = jobs.filter(({ lane, crashes }) => lane !== null && crashes === 0);
    const each = Math.ceil(steps.groupSize / Math.max(1, heads.length));
    const behind = await this.jobs.heldBehind(heads, each).catch(() => undefined);
    for (const job of jobs) if (!this.queues.take(job)) this.launch(job, behind?.get(job.seq) ?? []);
    this.slotsAreWanted = jobs.filter(({ kind }) => kind === 'task').length >= slots.task;
    return jobs.length;
  }

  private async admit(): Promise<void> {
    if (this.stopping.signal.aborted) return;
    const wereWanted = this.slotsAreWanted;
    this.slotsAreWanted = true;
    await this.queues.admit(this.slots, this.runtime.settings.takeoverAfter, (job) => {
      this.launch(job, []);
      this.queuesFirst = false;
    });
    this.slotsAreWanted = wereWanted || this.slots.task === 0;
  }

  /** The `seq` of each job whose lease is this replica's. */
  private held(): string[] {
    return [...this.running.values(), ...this.queues.arriving];
  }

  /** A stale list costs only a claim that is handed back, so a release that runs alone does not ask. */
  private async otherReleases(): Promise<string[]> {
    const { releases } = this.runtime;
    if (releases.others.length > 0) await releases.refresh();
    return releases.others.map(({ id }) => id);
  }

  private launch(job: Job, behind: readonly Job[]): void {
    const sort = job.crashes >= SUSPECT_AFTER ? 'suspect' : job.kind;
    this.slots[sort]--;
    if (sort === 'task') this.queuesFirst = true;
    const running = this.run(job, behind, this.stopped.signal)
      .catch(() => undefined)
      .finally(() => {
        this.running.delete(running);
        const madeRoom = this.queues.finished(job);
        if (this.slots[sort]++ === 0 || madeRoom) this.wakeup.signal();
      });
    this.running.set(running, job.seq);
  }

  private async renewLeases(): Promise<void> {
    const { takeoverAfter } = this.runtime.settings;
    const { signal } = this.stopped;
    while (!signal.aborted) {
      await this.jobs.renew(this.held(), takeoverAfter).catch(() => undefined);
      await pause(takeoverAfter / 4, signal);
    }
  }
}
