import type { FailureGroup } from '../../model/admin-records.js';
import type { HiddenFields } from '../history/hidden.js';
import { Scrubber } from './payloads.js';
import { inDatabase, inReachableDatabases, type ServiceDatabase, type System } from './system.js';

/**
 * Dead letters and failing jobs by cause, the 200 largest groups of each service. A database that cannot be read is
 * reported in `errors`, and the rest is still given.
 */
export async function listFailureGroups(
  system: System,
  hidden?: HiddenFields,
): Promise<{ items: FailureGroup[]; errors: string[] }> {
  const { found, errors } = await inReachableDatabases(system, (database) => read(system, database, hidden));
  return { items: largestFirst(found.flat()), errors };
}

export function failureGroupsOf(system: System, service: string, hidden?: HiddenFields): Promise<FailureGroup[]> {
  return inDatabase(system, service, (database) => read(system, database, hidden));
}

export function largestFirst(groups: readonly FailureGroup[]): FailureGroup[] {
  return groups.toSorted((a, b) => b.dead - a.dead || b.retrying - a.retrying);
}

async function read(
  system: System,
  { service, store }: ServiceDatabase,
  hidden?: HiddenFields,
): Promise<FailureGroup[]> {
  const scrubber = new Scrubber(system, store, hidden);
  const groups = (await store.failureGroups()).map(async (stored): Promise<FailureGroup> => {
    const { cause, payload, topic, headers, sagaId, error, ...group } = stored;
    return { cause, service, ...group, error: (await scrubber.of(stored))(error) };
  });
  return Promise.all(groups);
}
