import { randomUUID } from 'node:crypto';
import { HEARTBEAT_INTERVAL, type Reports } from '../model/heartbeats.js';
import type { HeartbeatStore } from '../ports/store.js';
import { FailureTracker } from '../util/failure-tracker.js';
import type { Logger } from '../util/logger.js';
import { pause } from '../util/waiting.js';

/** While there is a problem, so that its end is soon known: every start has one, until the consumers have joined. */
const TROUBLED_INTERVAL = 1000;

/** Tells the operating tools, through a service's database, that this process runs and what is wrong with it. */
export class HeartbeatSender {
  private readonly id = randomUUID();
  private readonly stopping = new AbortController();
  private readonly failures: FailureTracker;
  private beating?: Promise<void>;

  constructor(
    private readonly store: HeartbeatStore,
    { service, logger }: { readonly service: string; readonly logger: Logger },
    private readonly reports: () => Reports,
  ) {
    this.failures = new FailureTracker(`No heartbeat can be written to the database of ${service}`, logger);
  }

  start(): void {
    this.beating = this.keepBeating();
  }

  /** Says that the process has stopped, so that nobody has to wait for its silence. It never rejects. */
  async stop(): Promise<void> {
    this.stopping.abort();
    if (!this.beating) return;
    await this.beating;
    await this.store.markStopped(this.id).catch(() => undefined);
  }

  private async keepBeating(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      let interval = HEARTBEAT_INTERVAL;
      try {
        const reports = this.reports();
        await this.store.beat(this.id, reports);
        this.failures.clear();
        if (Object.values(reports).some(({ problems }) => problems.length > 0)) interval = TROUBLED_INTERVAL;
      } catch (error) {
        this.failures.report(error);
      }
      await pause(interval, signal);
    }
  }
}
