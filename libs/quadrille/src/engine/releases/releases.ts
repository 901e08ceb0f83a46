import { randomUUID } from 'node:crypto';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import { type Handover, handoverOf, type Release, type StoredRelease } from '../../model/releases/handover.js';
import { compensatedBy, releaseOf, type Route, type Routes, routesOf } from '../../model/releases/routes.js';
import type { Settings } from '../../model/settings.js';
import type { ReplicaStore } from '../../ports/store.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import type { Logger } from '../../util/logger.js';
import { pause } from '../../util/waiting.js';
import { counted } from '../../util/wording.js';

/** A replica decides by a list of releases at most this old. A new release waits as long before it reads anything. */
const MAX_AGE = 1000;
/** A replica is taken to be gone once it has missed this many heartbeats, one each `takeoverAfter`. */
const HEARTBEATS = 6;

/** A read of the list. It can go along with another statement, which saves a round trip. */
export interface Poll {
  /** The id of this release. */
  readonly own: string;
  accept(rows: readonly StoredRelease[]): void;
}

/**
 * The releases of this service that are running. Kafka gives a partition to one replica, old or new, so an old one
 * has to know which of its events a new one is waiting for.
 */
export class Releases {
  private readonly replica = randomUUID();
  private readonly own: Release;
  private readonly failures: FailureTracker;
  private running: readonly Release[];
  /** Until `start`, there is no list to go stale. */
  private readAt?: number;
  private heartbeats?: Promise<void>;

  constructor(
    private readonly replicas: ReplicaStore,
    private readonly settings: Settings,
    registry: HandlerRegistry,
    private readonly logger: Logger,
    private readonly stopping: AbortSignal,
  ) {
    this.own = { id: releaseOf(registry), routes: routesOf(registry) };
    this.running = [this.own];
    this.failures = new FailureTracker(`${settings.service} cannot tell which of its releases are running`, logger);
  }

  get others(): Release[] {
    return this.running.filter((release) => release !== this.own);
  }

  /** The steps that some running release can undo. */
  get compensated(): string[] {
    return this.running.flatMap(({ routes }) => compensatedBy(routes));
  }

  /** Once this resolves, no replica passes over an event that this one handles. */
  async start(): Promise<void> {
    await this.failures.throughOutages(() => this.heartbeat().then(() => this.read(this.poll())), this.stopping);
    this.heartbeats = this.keepBeating();
    if (this.others.length > 0) await pause(MAX_AGE, this.stopping);
  }

  /** In place of `start`: takes these releases to be running, in the order of their deployment. */
  assume(releases: readonly Release[]): void {
    this.running = releases.map((release) => (release.id === this.own.id ? this.own : release));
  }

  /** Call once the signal has aborted and the handlers have finished. */
  async stop(): Promise<void> {
    if (!this.heartbeats) return;
    await this.heartbeats;
    await this.replicas.markStopped(this.replica);
  }

  /** The read that has to come before `handoverOf`, unless the list is fresh. */
  pollIfStale(): Poll | undefined {
    return this.readAt !== undefined && performance.now() - this.readAt >= MAX_AGE ? this.poll() : undefined;
  }

  /** Makes that read. */
  async refresh(): Promise<void> {
    const poll = this.pollIfStale();
    if (poll) await this.read(poll);
  }

  /** The same, through any outage. Rejects when the service stops. */
  whenFresh(): Promise<void> {
    return this.failures.throughOutages(() => this.refresh(), this.stopping);
  }

  handoverOf(route: Route, unreadable = false): Handover | undefined {
    return this.running.length > 1 ? handoverOf(route, unreadable, this.running, this.own.id) : undefined;
  }

  private async read(poll: Poll): Promise<void> {
    poll.accept(await this.replicas.releases(poll.own));
  }

  private poll(): Poll {
    const began = performance.now();
    return { own: this.own.id, accept: (rows) => this.update(rows, began) };
  }

  private update(rows: readonly StoredRelease[], began: number): void {
    if (began < (this.readAt ?? 0)) return; // A later read has overtaken this one.
    // The newest release counts even when it has stopped, since it may only be restarting.
    const running = rows
      .filter(({ stopped }, at) => !stopped || at === rows.length - 1)
      .map(({ id, routes }) => (routes === null ? this.own : { id, routes: JSON.parse(routes) as Routes }));
    if (!running.includes(this.own)) running.unshift(this.own);
    if (running.length !== this.running.length) {
      this.logger.log(`${this.settings.service} now has ${counted(running.length, 'release')} running.`);
    }
    this.running = running;
    this.readAt = began;
  }

  private async heartbeat(): Promise<void> {
    const { service, takeoverAfter } = this.settings;
    await this.replicas.heartbeat({ id: this.replica, service, release: this.own }, HEARTBEATS * takeoverAfter);
  }

  private async keepBeating(): Promise<void> {
    for (let inARow = 1; ;) {
      await pause(this.settings.takeoverAfter, this.stopping);
      if (this.stopping.aborted) return;
      try {
        await this.heartbeat();
        // After an outage every row has expired, so the others first get their time to renew.
        if (++inARow > HEARTBEATS) await this.replicas.deleteExpired();
        await this.refresh();
      } catch {
        inARow = 0;
      }
    }
  }
}
