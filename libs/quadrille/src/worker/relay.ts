import type { PoolConfig } from 'pg';
import { KafkaBroker } from '../drivers/kafka/kafka-broker.js';
import { openRelaySource } from '../drivers/open/relay.js';
import { HeartbeatSender } from '../engine/heartbeat.js';
import { OutboxRelay } from '../engine/relay/outbox-relay.js';
import type { MysqlSettings } from '../model/dialect.js';
import type { Codecs } from '../model/events/codecs.js';
import { type HealthReport, reportOf } from '../model/health.js';
import type { KafkaOptions } from '../model/options.js';
import { DEFAULT_POLL_INTERVAL, DEFAULT_TAKEOVER, timeSpan } from '../model/settings.js';
import type { RelaySource } from '../ports/relay-source.js';
import { FailureTracker } from '../util/failure-tracker.js';
import type { Logger } from '../util/logger.js';
import { pause, succeedsWithin } from '../util/waiting.js';

export interface RelayOptions {
  /**
   * Each service's database, by the service's name: a `postgres://` or `mysql://` URL, `pg`'s settings, or mysql2's
   * with `dialect: 'mysql'`. Settings may include the service's `schema`, if it sets one.
   */
  readonly databases: Readonly<Record<string, string | (PoolConfig & { readonly schema?: string }) | MysqlSettings>>;
  readonly kafka: KafkaOptions;
  /** For events that have a `contentType`. One whose codec is missing stays in its outbox, as refused. */
  readonly codecs?: Codecs;
  /** Milliseconds between looks for events that it was not told about. Default: 500. */
  readonly pollInterval?: number;
  /** Milliseconds to wait for a database or Kafka to answer. Default: 10,000. */
  readonly takeoverAfter?: number;
  /** Where it says what goes wrong, such as a `Logger` of Nest's. Default: `console`. */
  readonly logger?: Logger;
}

interface Source {
  readonly database: RelaySource;
  readonly relay: OutboxRelay;
  readonly heartbeat: HeartbeatSender;
  readonly waiting: FailureTracker;
  started: boolean;
}

/** Publishes the outboxes of services that set `relay: 'worker'`. Run as many copies as you like. */
export class Relay {
  private readonly broker: KafkaBroker;
  private readonly sources: Map<string, Source>;
  private readonly stopping = new AbortController();
  private readonly takeoverAfter: number;

  constructor(options: RelayOptions) {
    const { logger = console } = options;
    const takeoverAfter = (this.takeoverAfter = timeSpan('takeoverAfter', options.takeoverAfter ?? DEFAULT_TAKEOVER));
    const pollInterval = timeSpan('pollInterval', options.pollInterval ?? DEFAULT_POLL_INTERVAL);
    this.broker = new KafkaBroker({ ...options.kafka, clientId: 'quadrille-relay', timeout: takeoverAfter }, logger);
    this.sources = new Map(
      Object.entries(options.databases).map(([name, given]) => {
        const database = openRelaySource(name, given, takeoverAfter);
        const relay = new OutboxRelay(database.outbox, this.broker, {
          name,
          takeoverAfter,
          pollInterval,
          logger,
          codecs: options.codecs,
        });
        const heartbeat = new HeartbeatSender(database.heartbeats, { service: name, logger }, () => ({
          relay: { problems: relay.problems() },
        }));
        const waiting = new FailureTracker(`The relay is waiting for the database of ${name}`, logger);
        return [name, { database, relay, heartbeat, waiting, started: false }];
      }),
    );
  }

  /**
   * Tries each server once, and rejects with an `AccessError` on a wrong password, certificate or grant. Databases and
   * brokers that are not there yet are waited for in the background, as `check` tells.
   */
  async start(): Promise<void> {
    const databases = [...this.sources.values()].map(({ database }) => database.assertAccess());
    await Promise.all([this.broker.verified(), ...databases]);
    for (const source of this.sources.values()) void this.serve(source);
  }

  check(): HealthReport {
    return reportOf(
      [...this.sources].flatMap(([name, { relay, waiting, started }]) =>
        started ? relay.problems() : [waiting.lasting()[0] ?? `The relay has not reached the database of ${name} yet.`],
      ),
      [...this.sources.values()].flatMap(({ relay }) => relay.warnings()),
    );
  }

  /** Finishes the batches under way. What is left stays in the outboxes. */
  async stop(): Promise<void> {
    this.stopping.abort();
    const sources = [...this.sources.values()];
    await succeedsWithin(
      this.takeoverAfter,
      Promise.all(sources.flatMap(({ relay, heartbeat }) => [relay.stop(), heartbeat.stop()])),
    );
    await this.broker.close();
    await succeedsWithin(this.takeoverAfter, Promise.all(sources.map(({ database }) => database.close())));
  }

  private async serve(source: Source): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted && !(await this.isMigrated(source))) await pause(500, signal);
    if (signal.aborted) return;
    source.started = true;
    source.relay.start();
    source.heartbeat.start();
    await source.database.listen((shards) => source.relay.wake(shards), signal);
  }

  private async isMigrated({ database, waiting }: Source): Promise<boolean> {
    try {
      await database.assertReady();
      return true;
    } catch (error) {
      waiting.report(error);
      return false;
    }
  }
}
