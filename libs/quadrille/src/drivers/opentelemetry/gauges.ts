import type { BatchObservableResult, ObservableGauge } from '@opentelemetry/api';
import type { AdminStore } from '../../ports/admin-store.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import { type Broker, totalLag } from '../../ports/broker.js';
import { metricsOf } from './metrics.js';
import { consumerGroupsOf, lastingGroups } from '../../model/consumer-groups.js';
import type { Settings } from '../../model/settings.js';
import { within } from '../../util/waiting.js';

/** Well inside a scrape's usual 10 s, so that a server which is away does not take the other figures with it. */
const PATIENCE = 4000;

/** Offers the figures of `quadrille status`, read only when they are collected, until `stopping` aborts. */
export function offerGauges(
  admin: AdminStore,
  broker: Broker,
  settings: Settings,
  registry: HandlerRegistry,
  stopping: AbortSignal,
): void {
  const metrics = metricsOf(settings);
  if (!metrics) return;
  const { meter, service } = metrics;
  const gauges: ObservableGauge[] = [];
  const gauge = (name: string, description: string, unit?: string): ObservableGauge => {
    gauges.push(meter.createObservableGauge(name, { description, unit }));
    return gauges.at(-1)!;
  };
  const waiting = gauge('quadrille.outbox.events', 'Events that are not published yet.');
  const age = gauge('quadrille.outbox.age', 'How long the oldest of them has waited.', 's');
  const jobs = gauge('quadrille.jobs', 'Stored events: scheduled, due, retrying, held or dead.');
  const lag = gauge('quadrille.consumer.lag', 'Events in Kafka that a consumer group has yet to handle.');
  const reachable = gauge('quadrille.reachable', 'Whether a server answered this collection.');

  const groups = lastingGroups(consumerGroupsOf(registry));
  const readPostgres = patiently(() => admin.status(settings.service));
  const readKafka = patiently(() => broker.lag(groups));

  const collect = async (result: BatchObservableResult): Promise<void> => {
    const [status, standings] = await Promise.all([readPostgres(), readKafka()]);
    result.observe(reachable, status ? 1 : 0, { ...service, 'quadrille.server': 'postgres' });
    result.observe(reachable, standings ? 1 : 0, { ...service, 'quadrille.server': 'kafka' });
    if (status?.outbox) {
      result.observe(waiting, status.outbox.events, service);
      result.observe(age, (status.outbox.age ?? 0) / 1000, service);
    }
    for (const [state, count] of Object.entries(status?.jobs ?? {})) {
      result.observe(jobs, count, { ...service, 'quadrille.state': state });
    }
    if (!standings) return;
    for (const { name } of groups) {
      result.observe(lag, totalLag(name, standings).lag, { ...service, 'messaging.consumer.group.name': name });
    }
  };
  meter.addBatchObservableCallback(collect, gauges);
  stopping.addEventListener('abort', () => meter.removeBatchObservableCallback(collect, gauges));
}

/** Gives undefined for a read that fails or is slow. Callers share a read that is under way, so none pile up. */
function patiently<T>(read: () => Promise<T>): () => Promise<T | undefined> {
  let reading: Promise<T> | undefined;
  return () => {
    reading ??= read().finally(() => (reading = undefined));
    return within(PATIENCE, reading, () => new Error('No answer')).catch(() => undefined);
  };
}
