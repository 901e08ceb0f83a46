import type { BatchObservableCallback, BatchObservableResult, ObservableGauge } from '@opentelemetry/api';
import type { BranchesInDoubt } from '../../model/admin-records.js';
import type { Dialect } from '../../model/dialect.js';
import type { ConsumerGroup } from '../../model/registration.js';
import type { AdminStore } from '../../ports/admin-store.js';
import { type Broker, totalLag } from '../../ports/broker.js';
import { within } from '../../util/waiting.js';
import type { Metrics } from './metrics.js';

/** Well inside a scrape's usual 10 s, so that a server which is away does not take the other figures with it. */
const TIMEOUT = 4000;

/** Offers the figures of `quadrille status`, read only when they are collected, until `stopping` aborts. */
export function offerGauges(
  metrics: Metrics,
  {
    dialect,
    admin,
    broker,
    groups,
  }: { dialect: Dialect; admin: AdminStore; broker: Broker; groups: readonly ConsumerGroup[] },
  stopping: AbortSignal,
): void {
  const { meter, service } = metrics;
  const { gauges, observe: observeBranches } = branchGauges(metrics);
  const gauge = (name: string, description: string, unit?: string): ObservableGauge => {
    gauges.push(meter.createObservableGauge(name, { description, unit }));
    return gauges.at(-1)!;
  };
  const waiting = gauge('quadrille.outbox.events', 'Events that are not published yet.');
  const age = gauge('quadrille.outbox.age', 'How long the oldest of them has waited.', 's');
  const jobs = gauge('quadrille.jobs', 'Stored events: scheduled, due, retrying, held or dead.');
  const lag = gauge('quadrille.consumer.lag', 'Events in Kafka that a consumer group has yet to handle.');
  const reachable = gauge('quadrille.reachable', 'Whether a server answered this collection.');

  const readDatabase = bounded(() => admin.status(service['quadrille.service']));
  const readKafka = bounded(() => broker.lag(groups));

  const collect = async (result: BatchObservableResult): Promise<void> => {
    const [status, lags] = await Promise.all([readDatabase(), readKafka()]);
    result.observe(reachable, status ? 1 : 0, { ...service, 'quadrille.server': dialect });
    result.observe(reachable, lags ? 1 : 0, { ...service, 'quadrille.server': 'kafka' });
    if (status) observeBranches(result, status.service, status.inDoubt);
    if (status?.outbox) {
      result.observe(waiting, status.outbox.events, service);
      result.observe(age, (status.outbox.age ?? 0) / 1000, service);
    }
    for (const [state, count] of Object.entries(status?.jobs ?? {})) {
      result.observe(jobs, count, { ...service, 'quadrille.state': state });
    }
    if (!lags) return;
    for (const { name } of groups) {
      result.observe(lag, totalLag(name, lags).lag, { ...service, 'messaging.consumer.group.name': name });
    }
  };
  offer(metrics, collect, gauges, stopping);
}

/** The same for the branches in a service's other databases, which are given by name. */
export function offerBranchGauges(
  metrics: Metrics,
  databases: ReadonlyMap<string, { readonly doubt?: BranchesInDoubt }>,
  stopping: AbortSignal,
): void {
  const { gauges, observe } = branchGauges(metrics);
  const collect = (result: BatchObservableResult): void =>
    databases.forEach(({ doubt }, name) => observe(result, name, doubt));
  offer(metrics, collect, gauges, stopping);
}

function branchGauges({ meter, service }: Metrics): {
  gauges: ObservableGauge[];
  observe: (result: BatchObservableResult, database: string, doubt?: BranchesInDoubt) => void;
} {
  const inDoubt = meter.createObservableGauge('quadrille.branches.in_doubt', {
    description: 'Branches of atomic transactions that have been prepared for some seconds.',
  });
  const blocked = meter.createObservableGauge('quadrille.branches.blocked', {
    description: 'Statements that are waiting for their locks.',
  });
  return {
    gauges: [inDoubt, blocked],
    observe(result, database, doubt): void {
      const labels = { ...service, 'quadrille.database': database };
      result.observe(inDoubt, doubt?.branches.length ?? 0, labels);
      if (doubt?.waiting !== null) result.observe(blocked, doubt?.waiting ?? 0, labels);
    },
  };
}

function offer(
  { meter }: Metrics,
  collect: BatchObservableCallback,
  gauges: ObservableGauge[],
  stopping: AbortSignal,
): void {
  meter.addBatchObservableCallback(collect, gauges);
  stopping.addEventListener('abort', () => meter.removeBatchObservableCallback(collect, gauges));
}

/** Gives undefined for a read that fails or is slow. Callers share a read that is under way, so none pile up. */
function bounded<T>(read: () => Promise<T>): () => Promise<T | undefined> {
  let reading: Promise<T> | undefined;
  return () => {
    reading ??= read().finally(() => (reading = undefined));
    return within(TIMEOUT, reading, () => new Error('No answer')).catch(() => undefined);
  };
}
