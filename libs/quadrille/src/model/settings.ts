import type { RetryPolicy } from './handlers/declarations.js';
import { assertName, DEFAULT_SCHEMA, schemaName } from './names.js';
import type { QuadrilleOptions } from './options.js';
import { MAX_SHARDS, SHARDS } from './shards.js';

const DAY = 86_400_000;
/** A consumer that is stopping waits this out. */
const MAX_LINGER = 1000;

export const DEFAULT_DEDUPE_WINDOW = 14 * DAY;
export const DEFAULT_TAKEOVER = 10_000;
export const DEFAULT_POLL_INTERVAL = 500;
export const MAX_TIME_SPAN = 7 * DAY;

/** The options with every default filled in. */
export interface Settings extends Required<Omit<QuadrilleOptions, 'context' | 'retry' | 'steps' | 'tasks'>> {
  readonly context?: QuadrilleOptions['context'];
  readonly retry: RetryPolicy;
  readonly steps: Required<NonNullable<QuadrilleOptions['steps']>>;
  readonly tasks: Required<NonNullable<QuadrilleOptions['tasks']>>;
}

export function resolveSettings(options: QuadrilleOptions): Settings {
  assertName('The service name', options.service);
  const { relay = 'embedded', retry, steps, tasks } = options;
  if (!['embedded', 'worker', 'debezium'].includes(relay)) {
    throw new TypeError(`Quadrille's relay must be "embedded", "worker" or "debezium"; got ${JSON.stringify(relay)}.`);
  }
  return {
    service: options.service,
    sagas: options.sagas ?? [],
    context: options.context,
    codecs: options.codecs ?? {},
    kafka: options.kafka,
    relay,
    outboxShards: shardCount(options),
    schema: schemaName("Quadrille's schema", options.schema ?? DEFAULT_SCHEMA),
    migrate: options.migrate ?? true,
    preparedStatements: options.preparedStatements ?? false,
    identify: options.identify ?? ((): undefined => undefined),
    dedupeWindow: positive('dedupeWindow', options.dedupeWindow ?? DEFAULT_DEDUPE_WINDOW),
    takeoverAfter: timeSpan('takeoverAfter', options.takeoverAfter ?? DEFAULT_TAKEOVER),
    shutdownTimeout: timeSpan('shutdownTimeout', options.shutdownTimeout ?? 10_000),
    maxEventBytes: positive('maxEventBytes', options.maxEventBytes ?? 900_000),
    retry: {
      attempts: positive('retry.attempts', retry?.attempts ?? 12),
      delay: positive('retry.delay', retry?.delay ?? 200),
      maxDelay: positive('retry.maxDelay', retry?.maxDelay ?? 60_000),
    },
    steps: {
      concurrency: positive('steps.concurrency', steps?.concurrency ?? 5),
      groupSize: positive('steps.groupSize', steps?.groupSize ?? 200),
      linger: lingerOf('steps.linger', steps?.linger),
      timeout: timeSpan('steps.timeout', steps?.timeout ?? 30_000),
    },
    tasks: {
      concurrency: positive('tasks.concurrency', tasks?.concurrency ?? 200),
      timeout: timeSpan('tasks.timeout', tasks?.timeout ?? 60_000),
    },
  };
}

export function positive(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new TypeError(`Quadrille's ${name} must be a whole number above 0; got ${String(value)}.`);
}

function shardCount({ outboxShards: count = SHARDS.length, relay }: QuadrilleOptions): number {
  if (!Number.isInteger(count) || count < SHARDS.length || count > MAX_SHARDS) {
    throw new TypeError(
      `Quadrille's outboxShards must be a whole number from ${SHARDS.length} to ${MAX_SHARDS}; got ${String(count)}.`,
    );
  }
  if (relay !== 'debezium' || count === SHARDS.length) return count;
  throw new TypeError(
    "Quadrille's outboxShards means nothing to Debezium, which reads the outbox as one. Leave it out.",
  );
}

export function lingerOf(name: string, ms = 0): number {
  if (Number.isInteger(ms) && ms >= 0 && ms <= MAX_LINGER) return ms;
  throw new TypeError(`Quadrille's ${name} must be a whole number of ms from 0 to ${MAX_LINGER}; got ${String(ms)}.`);
}

/** Past 24 days, Node's timers fire at once and Postgres refuses a time-out. Some waits are the sum of several of these. */
export function timeSpan(name: string, ms: number): number {
  if (positive(name, ms) <= MAX_TIME_SPAN) return ms;
  throw new TypeError(`Quadrille's ${name} must be at most ${MAX_TIME_SPAN} ms, which is a week; got ${ms}.`);
}
