import type { Finding, ServiceStatus } from '../../model/admin-records.js';
import { describeDoubt } from '../../model/branches.js';
import { NeverStarted, type StoredStatus } from '../../ports/admin-store.js';
import { type PartitionLag, totalLag } from '../../ports/broker.js';
import { describe } from '../../util/errors.js';
import { counted } from '../../util/wording.js';
import type { HiddenFields } from '../history/hidden.js';
import { withBroker } from './broker.js';
import { findingsOf, type Observation } from './findings.js';
import { assessRelay, assessReplicas } from './liveness.js';
import { inDatabase, kafkaOf, lagOf, type System } from './system.js';
import { type Mismatch, type RegisteredService, verify } from './verify.js';

export interface Status {
  readonly services: readonly ServiceStatus[];
  /** Why a service, or Kafka, is missing from this. */
  readonly errors: readonly string[];
  /** What may be wrong with the configuration, or is left out of it. */
  readonly warnings?: readonly string[];
  /** Each part that is down, failing or unknown, those of `errors` included. Dead letters are not among them. */
  readonly findings: readonly Finding[];
}

export interface KafkaReading {
  /** The services whose groups were read. */
  readonly verified: ReadonlySet<string>;
  readonly partitions: readonly PartitionLag[];
  readonly groupsWithStrangers: readonly string[];
  readonly mismatches: readonly Mismatch[];
  readonly warnings: readonly string[];
}

/** Undefined while the server has yet to answer. */
type Answer<T> = PromiseSettledResult<T> | undefined;

/**
 * A database or a Kafka that cannot be read is reported in `errors`, and the rest is still given. Kafka is read last, so
 * that an event which leaves an outbox meanwhile is counted twice rather than missed.
 *
 * @param hidden Fields whose values are blanked where a subscription's error quotes them.
 */
export async function statusOf(system: System, hidden?: HiddenFields): Promise<Status> {
  const databases = await Promise.allSettled(system.services.map((service) => readDatabase(system, service)));
  const [kafka] = await Promise.allSettled([readKafka(system, valuesOf(databases))]);
  return statusFrom(system, databases, kafka, hidden);
}

export function readDatabase(system: System, service: string): Promise<StoredStatus> {
  return inDatabase(system, service, ({ store }) => store.status(service));
}

export async function readKafka(system: System, services: readonly RegisteredService[]): Promise<KafkaReading> {
  const { mismatches, warnings } = await verify(system, services);
  const verified = services.filter(({ service }) => !mismatches.some((mismatch) => mismatch.service === service));
  const groups = verified.flatMap(({ groups }) => groups);
  const [partitions, groupsWithStrangers] = await Promise.all([
    lagOf(system, groups),
    withBroker(kafkaOf(system), (broker) => broker.groupsWithStrangers(groups.map(({ name }) => name))),
  ]);
  return {
    verified: new Set(verified.map(({ service }) => service)),
    partitions,
    groupsWithStrangers,
    mismatches,
    warnings,
  };
}

export function valuesOf<T>(answers: readonly Answer<T>[]): T[] {
  return answers.flatMap((answer) => (answer?.status === 'fulfilled' ? [answer.value] : []));
}

/** `databases` are in the order of the system's services. */
export function statusFrom(
  system: System,
  databases: readonly Answer<StoredStatus>[],
  kafka: Answer<KafkaReading>,
  hidden?: HiddenFields,
): Status {
  const [reading] = valuesOf([kafka]);
  const unread = [
    ...databases.flatMap((answer, at) => unreadOf('database', answer, system.services[at])),
    ...unreadOf('kafka', kafka),
    ...(reading?.mismatches ?? []).map(({ service, message }): Observation => ({
      kind: 'wrong kafka',
      service,
      details: [message],
    })),
  ];
  const assessed = valuesOf(databases).map((stored) => assess(stored, reading, hidden));
  return {
    services: assessed.map(({ status }) => status),
    errors: unread.flatMap(({ details }) => details),
    ...(reading && reading.warnings.length > 0 && { warnings: reading.warnings }),
    findings: findingsOf([...unread, ...assessed.flatMap(({ observations }) => observations)]),
  };
}

function unreadOf(part: 'database' | 'kafka', answer: Answer<unknown>, service?: string): Observation[] {
  if (!answer) return [{ kind: `${part} pending`, service, details: [] }];
  if (answer.status === 'fulfilled') return [];
  const isNew = (answer.reason as Error).cause instanceof NeverStarted;
  return [{ kind: isNew ? 'never started' : `${part} down`, service, details: [describe(answer.reason)] }];
}

function assess(
  stored: StoredStatus,
  kafka: KafkaReading | undefined,
  hidden?: HiddenFields,
): { status: ServiceStatus; observations: Observation[] } {
  const { service, relay: mode, pausedUntil, outbox, jobs, inDoubt } = stored;
  const mayHaveOlder = stored.groups.some(({ name }) => kafka?.groupsWithStrangers.includes(name));
  const replicas = assessReplicas(stored, mayHaveOlder, hidden);
  // An embedded relay that is gone with its replicas, or is as unknown as they are, is no news of its own.
  const sharesFate = mode === 'embedded' && replicas.liveness.processes === 0;
  const relay = sharesFate ? { liveness: replicas.liveness, observations: [] } : assessRelay(stored);
  const observations = [...replicas.observations, ...relay.observations];
  if (pausedUntil) {
    const details = [`It resumes at ${pausedUntil.toISOString()}, or on "quadrille resume".`];
    observations.push({ kind: 'paused', service, details });
  }
  if (outbox?.refused) {
    const details = [`Kafka refuses ${counted(outbox.refused, 'event')} of ${service}: see "quadrille refusals list".`];
    observations.push({ kind: 'refused', service, details });
  }
  if (inDoubt) observations.push({ kind: 'in doubt', service, details: [`${service} has ${describeDoubt(inDoubt)}`] });
  const groups = kafka?.verified.has(service)
    ? stored.groups.map(({ name }) => totalLag(name, kafka.partitions))
    : null;
  const liveness = { replicas: replicas.liveness, relay: relay.liveness };
  const status = { service, relay: mode, pausedUntil, outbox, jobs, groups, ...(inDoubt && { inDoubt }), liveness };
  return { status, observations };
}
