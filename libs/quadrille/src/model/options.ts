import type { KafkaConfig } from 'kafkajs';
import type { ContextOptions } from './context.js';
import type { Codecs } from './events/codecs.js';
import type { Identify } from './events/identify.js';
import type { SagaDefinition } from './events/saga.js';
import type { RetryPolicy } from './handlers/declarations.js';

export interface KafkaOptions extends Pick<KafkaConfig, 'ssl' | 'sasl'> {
  readonly brokers: readonly string[];
  /** Put before every topic and consumer group, so that several systems can share a cluster. */
  readonly prefix?: string;
  /** How missing topics are created, or `false` when they are made beforehand. Default: 4 partitions, broker's replication. */
  readonly createTopics?: false | { readonly partitions?: number; readonly replicationFactor?: number };
}

/** Who the service is. The tools read this with no server running, so it is never asynchronous. */
export interface ServiceIdentity<Context = unknown> {
  /** The source of its events and the name of its consumer group. */
  readonly service: string;
  /** The sagas that it takes part in. */
  readonly sagas?: readonly SagaDefinition[];
  /** Without this, the service still passes on the context of each event that it handles. */
  readonly context?: ContextOptions<Context>;
}

export type RelayMode = 'embedded' | 'worker' | 'debezium';

/** Durations are milliseconds. */
export interface QuadrilleSettings {
  readonly kafka: KafkaOptions;
  /**
   * Who moves the outbox to Kafka: this process (`embedded`, the default), a separate `Relay` (`worker`), or Kafka
   * Connect with Debezium (`debezium`), which needs Postgres.
   */
  readonly relay?: RelayMode;
  /**
   * How many relays can publish the outbox at once, from 4 to 64. Start-up adds shards, and never takes any away. The
   * first release's relay knows only four, and MySQL has no more. Default: 4.
   */
  readonly outboxShards?: number;
  /**
   * The Postgres schema of the library's tables or, on MySQL, the start of their names. Services that share a database
   * need one each. Default: `quadrille`.
   */
  readonly schema?: string;
  /** Whether start-up migrates the `quadrille` schema (the default) or only checks its version. */
  readonly migrate?: boolean;
  /**
   * Whether Postgres parses and plans each statement of a handler once for each connection, and not each time it is sent.
   * It has no effect behind a pooler. Default: false.
   */
  readonly preparedStatements?: boolean;
  /** Default: 12 attempts, from 200 ms up to a minute apart. */
  readonly retry?: Partial<RetryPolicy>;
  /**
   * How long a handled event is remembered. Keep it above the topics' `retention.ms` plus `segment.ms`, since Kafka
   * deletes only whole segments. Default: 14 days.
   */
  readonly dedupeWindow?: number;
  /** How long a silent process keeps its partitions, tasks and relay shards. Default: 10 s. */
  readonly takeoverAfter?: number;
  /** How long shutdown waits for running handlers. Default: 10 s. */
  readonly shutdownTimeout?: number;
  /** The largest JSON that `emit` takes. Keep it under the broker's `message.max.bytes`. Default: 900,000. */
  readonly maxEventBytes?: number;
  /** Names the messages of producers that do not speak CloudEvents, which are otherwise dead letters. */
  readonly identify?: Identify;
  /** By content type, for the events that have a `contentType`. */
  readonly codecs?: Codecs;
  readonly steps?: {
    /** Transactions open at once. Keep it below the size of the pool. Default: 5. */
    readonly concurrency?: number;
    /** The most steps that share a transaction under load. Default: 200. */
    readonly groupSize?: number;
    /**
     * Once it has read all the events that there are, it waits this long before it reads again, so that those which come
     * meanwhile share one fetch and one transaction. For a service that nobody waits for. Up to 1 s. Default: 0.
     */
    readonly linger?: number;
    /** Default: 30 s. */
    readonly timeout?: number;
  };
  readonly tasks?: {
    /** Default: 200. */
    readonly concurrency?: number;
    /** Default: 60 s. */
    readonly timeout?: number;
  };
}

export interface QuadrilleOptions<Context = unknown> extends ServiceIdentity<Context>, QuadrilleSettings {}
