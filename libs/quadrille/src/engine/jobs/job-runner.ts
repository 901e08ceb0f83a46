import { nestLogger as log } from '../../nest/logger.js';
import { setMaxListeners } from 'node:events';
import type { Sql } from '../../drivers/postgres/sql.js';
import type { Releases } from '../releases/releases.js';
import type { Settings } from '../../model/settings.js';
import { SOON } from '../transaction/effects.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { backoff, OUTAGE_BACKOFF, pause, restAfter, succeedsWithin } from '../../util/waiting.js';
import { Wakeup } from '../../util/wakeup.js';
import { claim, heldBehind, nextDue, renew } from '../../drivers/postgres/jobs/claim.js';
import { type Job, type FreeSlots, SUSPECT_AFTER } from '../../model/jobs.js';

/** A claim of this many shows load, under which a short rest makes the next one larger. */
const LINGER = { from: 3, times: 3, min: 10, max: 60 };

/** Resolves once the job's outcome is recorded. It rejects only when the service is stopping. */
export type RunJob = (job: Job, heldBehind: readonly Job[], stopping: AbortSignal) => Promise<void>;

/** Claims jobs as they fall due, and holds on to them until their outcome is recorded. */
export class JobRunner {
  private readonly room: FreeSlots;
  private readonly running = new Map<Promise<void>, string>();
  private readonly wakeup = new Wakeup();
  private readonly stopping = new AbortController();
  private readonly stopped = new AbortController();
  private readonly failures: FailureTracker;
  private claiming = Promise.resolve();

  constructor(
    private readonly sql: Sql,
    private readonly settings: Settings,
    private readonly releases: Releases,
    private readonly run: RunJob,
  ) {
    const { steps, tasks } = settings;
    this.room = { step: 2 * steps.groupSize, task: tasks.concurrency, subscription: 100, suspect: 1 };
    setMaxListeners(0, this.stopped.signal); // One for each running task.
    this.failures = new FailureTracker(`${settings.service} cannot look for due jobs`, log);
  }

  start(): void {
    this.claiming = this.claimAsDue();
    void this.renewLeases();
  }

  wake(): void {
    this.wakeup.signal();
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
    const unfinished = [...this.running.values()];
    this.stopped.abort(new Error('The service is shutting down.'));
    await succeedsWithin(2000, renew(this.sql, unfinished, 0));
  }

  private async claimAsDue(): Promise<void> {
    let rung = false;
    while (!this.stopping.signal.aborted) {
      try {
        // A ring nearly always means a due job. Otherwise look first, which is cheaper than an empty claim.
        const start = performance.now();
        if (rung && (await this.claim()) >= LINGER.from) {
          await pause(restAfter(performance.now() - start, LINGER), this.stopping.signal);
        }
        if (rung && this.wakeup.take()) continue;
        const due = Object.values(await nextDue(this.sql, this.room, await this.otherReleases()));
        const wait = Math.min(SOON, ...due.map((ms) => ms ?? SOON));
        this.failures.clear();
        if (wait > 0) rung = await this.wakeup.wait(Math.ceil(wait));
        else if (rung && (await this.claim()) === 0)
          await this.wakeup.wait(10); // Locked by another replica.
        else rung = true;
      } catch (error) {
        this.failures.report(error);
        await pause(backoff(this.failures.count, OUTAGE_BACKOFF), this.stopping.signal);
      }
    }
  }

  private async claim(): Promise<number> {
    const { takeoverAfter, steps } = this.settings;
    const jobs = await claim(
      this.sql,
      this.room,
      takeoverAfter,
      [...this.running.values()],
      await this.otherReleases(),
    );
    const heads = jobs.filter(({ lane, crashes }) => lane !== null && crashes === 0);
    const each = Math.ceil(steps.groupSize / Math.max(1, heads.length));
    const behind = await heldBehind(this.sql, heads, each).catch(() => undefined);
    for (const job of jobs) this.launch(job, behind?.get(job.seq) ?? []);
    return jobs.length;
  }

  /** A stale list costs only a claim that is handed back, so a release that runs alone does not ask. */
  private async otherReleases(): Promise<string[]> {
    if (this.releases.others.length > 0) await this.releases.refresh();
    return this.releases.others.map(({ id }) => id);
  }

  private launch(job: Job, behind: readonly Job[]): void {
    const sort = job.crashes >= SUSPECT_AFTER ? 'suspect' : job.kind;
    this.room[sort]--;
    const running = this.run(job, behind, this.stopped.signal)
      .catch(() => undefined)
      .finally(() => {
        this.running.delete(running);
        if (this.room[sort]++ === 0) this.wakeup.signal();
      });
    this.running.set(running, job.seq);
  }

  private async renewLeases(): Promise<void> {
    const { takeoverAfter } = this.settings;
    const { signal } = this.stopped;
    while (!signal.aborted) {
      await renew(this.sql, [...this.running.values()], takeoverAfter).catch(() => undefined);
      await pause(takeoverAfter / 4, signal);
    }
  }
}
