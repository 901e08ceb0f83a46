import type { ServiceStatus } from '../../model/admin-records.js';
import { type PartitionLag, totalLag } from '../../ports/broker.js';
import { describe } from '../../util/errors.js';
import { inReachableDatabases, lagOf, type System } from './system.js';
import { type RegisteredService, verify } from './verify.js';

export interface Status {
  readonly services: readonly ServiceStatus[];
  /** Why a service, or Kafka, is missing from this. */
  readonly errors: readonly string[];
  /** What may be wrong with the configuration, or is left out of it. */
  readonly warnings?: readonly string[];
}

/**
 * A database or a Kafka that cannot be read is reported in `errors`, and the rest is still given. Kafka is read last, so
 * that an event which leaves an outbox meanwhile is counted twice rather than missed.
 */
export async function statusOf(system: System): Promise<Status> {
  const { found: services, errors } = await inReachableDatabases(system, ({ service, store }) => store.status(service));
  const { partitions, unverified, ...found } = await readKafka(system, services);
  return {
    services: services.map(({ prefix, ...service }) => ({
      ...service,
      groups: unverified.has(service.service) ? null : service.groups.map(({ name }) => totalLag(name, partitions)),
    })),
    errors: [...errors, ...found.errors],
    ...(found.warnings.length > 0 && { warnings: found.warnings }),
  };
}

async function readKafka(
  system: System,
  services: readonly RegisteredService[],
): Promise<{ partitions: PartitionLag[]; unverified: Set<string>; errors: string[]; warnings: string[] }> {
  try {
    const { mismatches, warnings } = await verify(system, services);
    const unverified = new Set(mismatches.map(({ service }) => service));
    const groups = services.flatMap(({ service, groups }) => (unverified.has(service) ? [] : groups));
    const errors = mismatches.map(({ message }) => message);
    return { partitions: await lagOf(system, groups), unverified, errors, warnings };
  } catch (error) {
    return { partitions: [], unverified: new Set(system.services), errors: [describe(error)], warnings: [] };
  }
}
