import { consumerGroupsOf } from '../model/consumer-groups.js';
import { Decoder } from '../model/events/codecs.js';
import type { Invoke } from '../model/handlers/declarations.js';
import { type HealthReport, reportOf } from '../model/health.js';
import type { Report, Reports } from '../model/heartbeats.js';
import type { Outbox } from '../model/outbox.js';
import type { Sagas } from '../model/sagas.js';
import { DEFAULT_POLL_INTERVAL } from '../model/settings.js';
import { shardsOf } from '../model/shards.js';
import type { Broker, Consumer } from '../ports/broker.js';
import type { Mistake } from '../ports/saga-store.js';
import { describe } from '../util/errors.js';
import { pause, succeedsWithin } from '../util/waiting.js';
import { Warnings } from '../util/warnings.js';
import { HeartbeatSender } from './heartbeat.js';
import { JobRunner } from './jobs/job-runner.js';
import { keepRecurring, recurringStepsOf } from './jobs/recurring.js';
import { runJob } from './jobs/run-job.js';
import { limitsOf } from './jobs/task-queues.js';
import { ManualControl } from './manual-control.js';
import { outboxWarnings } from './outbox/backlog.js';
import { ServiceOutbox } from './outbox/outbox.js';
import { Outcomes } from './outcomes.js';
import { OutboxRelay } from './relay/outbox-relay.js';
import { Releases } from './releases/releases.js';
import { assertCodecs, register, registerCluster, warnOfLostCompensations } from './releases/start-up.js';
import type { CommitResult, Runtime } from './runtime.js';
import { runBatch } from './steps/batch.js';
import { Handlers } from './steps/handlers.js';
import { Intake } from './steps/intake.js';
import { SagaScheduler } from './steps/scheduler.js';
import type { Submit } from './steps/work-item.js';
import { SubscriptionFeed } from './subscriptions/subscription.js';

const PRUNE_INTERVAL = 60_000;

export interface ParticipantOptions extends Pick<Runtime, 'settings' | 'registry' | 'store' | 'telemetry' | 'logger'> {
  readonly broker: Broker;
  /** Milliseconds between its relay's looks for events that it was not told about. */
  readonly pollInterval?: number;
}

/** For whoever watches a participant, as the test kit does. */
export interface Hooks {
  /** Goes around every call of the user's code. */
  readonly invoke?: (next: Invoke, ...call: Parameters<Invoke>) => Promise<void>;
  /** It may throw, to refuse what the handler is doing. */
  readonly mistake?: (mistake: Mistake) => void;
  /** Called when an outcome is asked for, which is then looked up once and not waited for. */
  readonly outcome?: () => void;
}

/** One replica of one service: its parts, wired together. Nothing runs in the background until `start`. */
export class Participant {
  /** Calls the user's code. Set by the transport. */
  invoke: Invoke = () => Promise.reject(new Error('QuadrilleTransport is not connected.'));
  hooks: Hooks = {};
  /** For whatever else the service runs. Each gives its warnings for the health check, or for the heartbeat. */
  readonly watchers: ((audience: 'health' | 'heartbeat') => string[])[] = [];

  readonly outbox: Outbox<unknown>;
  readonly sagas: Sagas;
  /** In place of `start`. */
  readonly manual: ManualControl;
  /** For the entry points that are built on the engine's parts. */
  readonly runtime: Runtime;
  private readonly scheduler: SagaScheduler;
  private readonly intake: Intake;
  private readonly feeds: ReadonlyMap<string, SubscriptionFeed>;
  private readonly jobs: JobRunner;
  private readonly relay: OutboxRelay;
  private readonly heartbeat: HeartbeatSender;
  private readonly stopper = new AbortController();
  private readonly starting = Promise.withResolvers<void>();
  private isStarted = false;
  private consumers?: Consumer[];
  private handlingStopped?: Promise<void>;

  private constructor(
    readonly options: ParticipantOptions,
    readonly warnings: Warnings,
    gaps: ReadonlySet<string>,
  ) {
    const { settings, registry, store, broker, logger, pollInterval = DEFAULT_POLL_INTERVAL } = options;
    const runtime: Runtime = (this.runtime = {
      ...options,
      gaps,
      decoder: new Decoder(settings.codecs, registry.events, settings.steps.timeout),
      releases: new Releases(store.replicas, settings, registry, logger, this.stopping),
      batches: new Set(),
      invoke: (...call) => (this.hooks.invoke ? this.hooks.invoke(this.invoke, ...call) : this.invoke(...call)),
      reserveTasks: (newJobs) => this.jobs.reserve(newJobs),
      committed: (result) => this.committed(result),
      report: (handler, mistake) => {
        this.hooks.mistake?.(mistake);
        warnings.once(`${mistake.kind} ${handler}`, mistake.message);
      },
    });
    const handlers = new Handlers(runtime);
    const submit: Submit = (items) => this.scheduler.submit(items);
    const { service: name, takeoverAfter, codecs } = settings;

    this.outbox = new ServiceOutbox(runtime);
    this.sagas = new Outcomes(runtime, this.stopping, () => {
      this.hooks.outcome?.();
      return !this.hooks.outcome;
    });
    this.scheduler = new SagaScheduler(settings, logger, (...batch) => runBatch(runtime, ...batch));
    this.intake = new Intake(runtime, handlers, submit);
    this.feeds = new Map(
      [...registry.subscriptions].map(([key, one]) => [key, new SubscriptionFeed(one, runtime, submit)]),
    );
    this.jobs = new JobRunner(runtime, (...job) => runJob({ runtime, handlers, submit }, ...job));
    this.relay = new OutboxRelay(store.outbox, broker, {
      name,
      takeoverAfter,
      pollInterval,
      logger,
      codecs,
    });
    this.heartbeat = new HeartbeatSender(store.heartbeats, { service: name, logger }, () => this.reports());
    this.manual = new ManualControl({ runtime, handlers, submit });
  }

  /** The participant closes the store and the broker: when it stops, or if it cannot be made. */
  static async create(options: ParticipantOptions): Promise<Participant> {
    const warnings = new Warnings(options.logger);
    try {
      assertCodecs(options);
      return new Participant(options, warnings, await register(options, warnings));
    } catch (error) {
      await Promise.all([options.store.close(), options.broker.close()]);
      throw error;
    }
  }

  /** Resolves when it begins to work in the background, which in the test kit it never does. */
  get started(): Promise<void> {
    return this.starting.promise;
  }

  /** Aborts when it begins to stop. */
  get stopping(): AbortSignal {
    return this.stopper.signal;
  }

  /** It does not need Kafka to be up. When it is, live subscriptions miss nothing published after this resolves. */
  async start(): Promise<void> {
    if (this.isStarted) throw new Error('QuadrilleTransport has already been started.');
    this.isStarted = true;
    this.starting.resolve();
    const { settings, registry, broker, logger } = this.options;
    await this.runtime.releases.start();
    if (this.stopping.aborted) return;

    const starting: Promise<void>[] = [];
    this.consumers = consumerGroupsOf(registry).map((group) => {
      const { name, live, topics } = group;
      const feed = group.kind === 'steps' ? undefined : this.feeds.get(group.subscription)!;
      const [reader, { linger }] = [feed ?? this.intake, feed?.subscription ?? settings.steps];
      const consumer = broker.consume({ group: name, live, topics, linger, handle: (batch) => reader.handle(batch) });
      if (live) starting.push(consumer.started);
      return consumer;
    });
    if (settings.relay === 'embedded') this.relay.start();
    this.jobs.start();
    this.heartbeat.start();
    void registerCluster(this.runtime, broker, this.stopping);
    void this.keepPruning();
    for (const step of recurringStepsOf(registry)) void keepRecurring(this.runtime, step, this.stopping);
    warnOfLostCompensations(this.runtime, this.warnings).catch((error: unknown) => {
      logger.warn(`Could not look for steps that have lost their compensation: ${describe(error)}`);
    });
    await succeedsWithin(settings.takeoverAfter, Promise.all(starting));
  }

  async check(): Promise<HealthReport> {
    if (this.handlingStopped) return reportOf(['The service is shutting down.']);
    if (!this.consumers) return reportOf(['QuadrilleTransport has not been started.']);
    const { store, settings } = this.options;
    const own = this.report('health');
    const problems = [...own.problems, ...this.relay.problems()];
    const warnings = [...own.warnings, ...[...this.feeds.values()].flatMap((feed) => feed.warnings())];
    try {
      warnings.push(...outboxWarnings(await store.outbox.backlog(), settings));
    } catch (error) {
      problems.push(`The database does not answer: ${describe(error)}`);
    }
    return reportOf(problems, warnings);
  }

  /** Takes on nothing new, lets running handlers finish, and hands its partitions and jobs over. */
  stopHandling(): Promise<void> {
    return (this.handlingStopped ??= this.finishHandling());
  }

  async stop(): Promise<void> {
    const { settings, store, broker } = this.options;
    await this.stopHandling();
    await succeedsWithin(settings.shutdownTimeout, this.relay.stop());
    await broker.close();
    // The application cannot close its pool while a handler that never returns has a connection of it.
    for (const transaction of this.runtime.batches) transaction.abandon();
    await succeedsWithin(2000, store.close());
  }

  private async finishHandling(): Promise<void> {
    const { shutdownTimeout } = this.options.settings;
    const until = performance.now() + shutdownTimeout;
    this.stopper.abort();
    for (const feed of this.feeds.values()) feed.stop();
    await Promise.all([...(this.consumers ?? []), this.jobs].map((part) => part.stop(shutdownTimeout)));
    await this.scheduler.stop(Math.max(0, until - performance.now()));
    await Promise.all([this.runtime.releases, this.heartbeat].map((part) => succeedsWithin(2000, part.stop())));
  }

  private report(audience: 'health' | 'heartbeat'): Required<Report> {
    // Consumers that leave their groups as it shuts down are no problem.
    const consumers = this.stopping.aborted ? [] : (this.consumers ?? []);
    return {
      problems: [...consumers, this.scheduler, this.jobs].flatMap((part) => part.problems()),
      warnings: [
        ...[...consumers, this.warnings].flatMap((part) => part.warnings()),
        ...this.watchers.flatMap((watcher) => watcher(audience)),
      ],
      subscriptions: [...this.feeds.values()].flatMap((feed) => feed.failure() ?? []),
    };
  }

  private reports(): Reports {
    const isRelay = this.options.settings.relay === 'embedded';
    return { replica: this.report('heartbeat'), ...(isRelay && { relay: { problems: this.relay.problems() } }) };
  }

  private committed({ events, jobsDue, notified }: CommitResult): void {
    const { settings, store, telemetry } = this.options;
    if (jobsDue) this.jobs.wake();
    if (events.length === 0) return;
    telemetry.emitted(events);
    const shards = shardsOf(events);
    if (settings.relay === 'embedded') this.relay.wake(shards);
    if (settings.relay === 'worker' && !notified) store.outbox.notify(shards);
  }

  private async keepPruning(): Promise<void> {
    const { settings, registry, store, releases, logger } = this.runtime;
    const { dedupeWindow, relay } = settings;
    while (!this.stopping.aborted) {
      await pause(Math.min(PRUNE_INTERVAL, dedupeWindow), this.stopping);
      try {
        await releases.refresh();
        await store.prune(
          {
            dedupeWindow,
            compensated: releases.compensated,
            limits: limitsOf(registry),
            debezium: relay === 'debezium',
          },
          this.stopping,
        );
      } catch (error) {
        if (!this.stopping.aborted) logger.warn(`Pruning failed, and will be tried again: ${describe(error)}`);
      }
    }
  }
}
