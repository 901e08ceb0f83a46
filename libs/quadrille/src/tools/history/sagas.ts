import { positive } from '../../model/settings.js';
import { kafkaOf, type System } from '../admin/system.js';
import { verifyConfiguration } from '../admin/verify.js';
import { unique } from '../manifest/graph.js';
import { readHistories } from './histories.js';
import { findTroubledSagas } from './saga-rows.js';
import { readTimelines, type Timeline, type TimelineOptions } from './timeline.js';

const BATCH = 500;

/** A saga has to match every field that is given. Durations are milliseconds. */
export interface SagaFilter {
  /** Default: `running` and `stuck`. */
  readonly states?: readonly Exclude<Timeline['state'], 'idle'>[];
  /** The name of its definition. */
  readonly saga?: string;
  /** It began at least this long ago. */
  readonly olderThan?: number;
  /** Part of the name of the service, actor or event that it waits for, in either case. */
  readonly waitingFor?: string;
  /** Reads the topics only from then on. A saga that began earlier is found if it has ended since, or has a dead letter. */
  readonly since?: Date;
}

export interface SagaSummary extends Pick<
  Timeline,
  'id' | 'saga' | 'state' | 'summary' | 'waitingFor' | 'deadLetters'
> {
  /** The time of the first event that was read or, with none, of the oldest thing that a service holds for it. */
  readonly startedAt: Date;
}

/**
 * The oldest `limit` sagas that match, and how many match in all. It reads the topics and the services' databases, so it
 * sees as far back as Kafka keeps. What could not be read is reported in `errors`.
 */
export async function listSagas(
  system: System,
  filter: SagaFilter,
  options: TimelineOptions,
  limit = 100,
): Promise<{ items: SagaSummary[]; total: number; errors: string[] }> {
  positive('limit', limit);
  const { choreography, hidden } = options;
  const names = choreography.sagas.map(({ name }) => name);
  if (filter.saga !== undefined && !names.includes(filter.saga)) {
    throw new Error(`There is no saga "${filter.saga}", only ${names.join(', ')}.`);
  }
  const histories = await readHistories({ kafka: kafkaOf(system), choreography, hidden }, { since: filter.since });
  for (const id of await findTroubledSagas(system, 0)) if (!histories.has(id)) histories.set(id, []);

  const found: SagaSummary[] = [];
  const errors = [...(await verifyConfiguration(system)).errors];
  const all = [...histories];
  for (let at = 0; at === 0 || at < all.length; at += BATCH) {
    // With nothing to ask about, it still asks, to learn whether a database is away.
    const batch = new Map(all.length > 0 ? all.slice(at, at + BATCH) : [['', []]]);
    const timelines = await readTimelines(system, batch, options);
    errors.push(...timelines[0]!.errors);
    found.push(...timelines.map(summaryOf).filter((saga) => matches(saga, filter, timelines[0]!.now)));
  }
  found.sort((a, b) => +a.startedAt - +b.startedAt);
  return { items: found.slice(0, limit), total: found.length, errors: unique(errors) };
}

function summaryOf(timeline: Timeline): SagaSummary {
  const { id, saga, state, summary, waitingFor, deadLetters, entries, jobs, unpublished, repairs, now } = timeline;
  const times = [
    ...[...entries.map(({ event }) => event), ...unpublished, ...repairs].map(({ time }) => time),
    ...jobs.map(({ createdAt }) => createdAt),
  ];
  return { id, saga, state, startedAt: times.reduce((a, b) => (b < a ? b : a), now), waitingFor, summary, deadLetters };
}

function matches({ state, saga, startedAt, waitingFor }: SagaSummary, filter: SagaFilter, now: Date): boolean {
  const { states = ['running', 'stuck'], olderThan = -Infinity } = filter;
  const awaited = `${waitingFor?.who ?? ''}\n${waitingFor?.event ?? ''}`.toLowerCase();
  return (
    states.some((wanted) => wanted === state) &&
    // A key that is no saga's is of interest only while it is stuck.
    (saga !== null || state === 'stuck') &&
    (filter.saga === undefined || saga === filter.saga) &&
    +now - +startedAt >= olderThan &&
    awaited.includes(filter.waitingFor?.trim().toLowerCase() ?? '')
  );
}
