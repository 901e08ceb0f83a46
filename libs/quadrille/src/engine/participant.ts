import type { DataSource } from 'typeorm';
import type { Broker, Consumer } from '../ports/broker.js';
import { PostgresAdminStore } from '../drivers/postgres/admin/admin-store.js';
import { assertMigrated, migrate } from '../drivers/postgres/migrate.js';
import { inSchema } from '../drivers/postgres/schema.js';
import { inTransaction, poolOf, type Sql, sqlOnPool } from '../drivers/postgres/sql.js';
import { describe } from '../util/errors.js';
import { offerGauges } from '../drivers/opentelemetry/gauges.js';
import type { Invoke } from '../model/handlers/declarations.js';
import { type HandlerRegistry, topicsOf } from '../model/handlers/registry.js';
import { type HealthReport, reportOf } from '../model/health.js';
import { JobRunner } from './jobs/job-runner.js';
import { prune } from '../drivers/postgres/jobs/prune.js';
import { runJob } from './jobs/run-job.js';
import { metricsOf, openMetrics } from '../drivers/opentelemetry/metrics.js';
import { register, registerCluster } from '../tools/admin/register.js';
import { outboxWarnings } from './outbox/backlog.js';
import { type Outbox, PostgresOutbox } from './outbox/outbox.js';
import { OutboxRelay } from './relay/outbox-relay.js';
import { notifier, type Wake } from '../drivers/postgres/outbox/notify.js';
import { assertOwner } from './releases/ownership.js';
import { readGaps, warnOfLostCompensations } from './releases/past.js';
import { Releases } from './releases/releases.js';
import { DEFAULT_POLL_INTERVAL, type Settings } from '../model/settings.js';
import { type GroupServices, runGroup } from './steps/batch.js';
import { Handlers } from './steps/handlers.js';
import { Intake } from './steps/intake.js';
import { TurnQueue } from './steps/scheduler.js';
import { SubscriptionFeed } from './subscriptions/subscription.js';
import type { Aftermath } from './transaction/effects.js';
import { joinHandlers } from '../drivers/orm/typeorm/joining.js';
import { Routines } from '../drivers/postgres/transaction/routines.js';
import { nestLogger as log } from '../nest/logger.js';
import { pause, succeedsWithin } from '../util/waiting.js';
import { Warnings } from '../util/warnings.js';

const PRUNE_INTERVAL = 60_000;
const START_TIMEOUT = 60_000;

/**
 * One replica of one service: its parts, wired together. Nothing runs in the background until `start`, so the parts can
 * also be driven a move at a time.
 */
export class Participant {
  /** Set by the transport. */
  invoke: Invoke = () => Promise.reject(new Error('QuadrilleTransport is not connected.'));

  readonly sql: Sql;
  readonly transactions: GroupServices;
  readonly outbox: Outbox;
  readonly handlers: Handlers;
  readonly queue: TurnQueue;
  readonly intake: Intake;
  readonly feeds: readonly SubscriptionFeed[];
  readonly relay: OutboxRelay;
  private readonly releases: Releases;
  private readonly jobs: JobRunner;
  private readonly wakeRelay: Wake;
  private readonly stopping = new AbortController();
  private started = false;
  private consumers?: Consumer[];
  private handlingStopped?: Promise<void>;

  private constructor(
    readonly settings: Settings,
    readonly registry: HandlerRegistry,
    readonly dataSource: DataSource,
    private readonly broker: Broker,
    readonly warnings: Warnings,
    gaps: ReadonlySet<string>,
  ) {
    const { service: name, takeoverAfter } = settings;
    const pool = inSchema(poolOf(dataSource), settings.schema);
    const committed = (aftermath: Aftermath): void => this.committed(aftermath);
    openMetrics(settings, registry);
    this.sql = sqlOnPool(pool, takeoverAfter);
    const releases = (this.releases = new Releases(this.sql, settings, registry, this.stopping.signal));
    this.transactions = {
      dataSource,
      settings,
      registry,
      committed,
      warnings,
      releases,
      gaps,
      routines: new Routines(),
    };
    joinHandlers(dataSource);
    this.outbox = new PostgresOutbox(this.transactions);
    this.handlers = new Handlers(settings, registry, releases, (...call) => this.invoke(...call));
    this.queue = new TurnQueue(settings, (...group) => runGroup(this.transactions, ...group));
    this.intake = new Intake(this.sql, this.handlers, this.queue);
    this.feeds = [...registry.subscriptions.values()].map(
      (one) => new SubscriptionFeed(one, this.handlers, this.queue),
    );
    this.jobs = new JobRunner(this.sql, settings, releases, (...job) => runJob(this, ...job));
    this.relay = new OutboxRelay(pool, broker, { name, takeoverAfter, pollInterval: DEFAULT_POLL_INTERVAL });
    this.wakeRelay = {
      embedded: (shards: Iterable<number>): void => this.relay.wake(shards),
      worker: notifier(this.sql),
      debezium: (): void => undefined,
    }[settings.relay];
  }

  static async create(
    settings: Settings,
    registry: HandlerRegistry,
    dataSource: DataSource,
    broker: Broker,
  ): Promise<Participant> {
    const pool = inSchema(poolOf(dataSource), settings.schema);
    await (settings.migrate ? migrate : assertMigrated)(pool);
    const warnings = new Warnings(log);
    const gaps = await inTransaction(pool, START_TIMEOUT, async (sql) => {
      await assertOwner(sql, settings, warnings);
      const found = await readGaps(sql, registry);
      await register(sql, settings, registry);
      return found;
    });
    return new Participant(settings, registry, dataSource, broker, warnings, gaps);
  }

  /** It does not need Kafka to be up. When it is, live subscriptions miss nothing published after this resolves. */
  async start(): Promise<void> {
    if (this.started) throw new Error('QuadrilleTransport has already been started.');
    this.started = true;
    await this.releases.start();
    if (this.stopping.signal.aborted) return;
    const { service, relay, takeoverAfter } = this.settings;
    const { topics } = this.registry;
    const live: Promise<void>[] = [];

    this.consumers = this.feeds.map((feed) => {
      const { name, on, live: isLive } = feed.subscription;
      const consumer = this.broker.consume({
        group: `${service}.${name}`,
        live: isLive,
        topics: topicsOf(on),
        handle: (batch) => feed.handle(batch),
      });
      if (isLive) live.push(consumer.started);
      return consumer;
    });
    if (topics.length > 0) {
      this.consumers.push(
        this.broker.consume({ group: service, topics, handle: (batch) => this.intake.handle(batch) }),
      );
    }
    if (relay === 'embedded') this.relay.start();
    this.jobs.start();
    const admin = new PostgresAdminStore(inSchema(poolOf(this.dataSource), this.settings.schema), takeoverAfter);
    offerGauges(admin, this.broker, this.settings, this.registry, this.stopping.signal);
    void registerCluster(this.sql, this.settings, this.stopping.signal);
    void this.keepPruning();
    warnOfLostCompensations(this.sql, this.settings, this.registry, this.warnings).catch((error: unknown) => {
      log.warn(`Could not look for steps that have lost their compensation: ${describe(error)}`);
    });
    await succeedsWithin(takeoverAfter, Promise.all(live));
  }

  async check(): Promise<HealthReport> {
    if (this.handlingStopped) return reportOf(['The service is shutting down.']);
    if (!this.consumers) return reportOf(['QuadrilleTransport has not been started.']);
    const problems = [...this.consumers, this.queue, this.jobs, this.relay].flatMap((part) => part.problems());
    const warnings = [...this.consumers, ...this.feeds, this.warnings].flatMap((part) => part.warnings());
    try {
      warnings.push(...(await outboxWarnings(this.sql, this.settings)));
    } catch (error) {
      problems.push(`Postgres does not answer: ${describe(error)}`);
    }
    return reportOf(problems, warnings);
  }

  /** Takes on nothing new, lets running handlers finish, and hands its partitions and jobs over. */
  stopHandling(): Promise<void> {
    return (this.handlingStopped ??= this.finishHandling());
  }

  async stop(): Promise<void> {
    await this.stopHandling();
    await succeedsWithin(this.settings.shutdownTimeout, this.relay.stop());
    await this.broker.close();
  }

  private async finishHandling(): Promise<void> {
    const { shutdownTimeout } = this.settings;
    const until = performance.now() + shutdownTimeout;
    this.stopping.abort();
    for (const feed of this.feeds) feed.stop();
    await Promise.all([...(this.consumers ?? []), this.jobs].map((part) => part.stop(shutdownTimeout)));
    await this.queue.stop(Math.max(0, until - performance.now()));
    await succeedsWithin(2000, this.releases.stop());
  }

  private committed({ shards, jobsDue, emitted }: Aftermath): void {
    metricsOf(this.settings)?.emitted(emitted);
    if (shards.size > 0) this.wakeRelay(shards);
    if (jobsDue) this.jobs.wake();
  }

  private async keepPruning(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      await pause(Math.min(PRUNE_INTERVAL, this.settings.dedupeWindow), signal);
      try {
        await this.releases.refresh();
        await prune(this.sql, this.settings, this.releases.compensated, signal);
      } catch (error) {
        if (!this.stopping.signal.aborted) log.warn(`Pruning failed, and will be tried again: ${describe(error)}`);
      }
    }
  }
}
