import type { PendingJob, UnpublishedEvent } from '../../model/admin-records.js';
import type { RepairItem } from '../../model/repairs/records.js';
import type { StoredSagaRows } from '../../ports/admin-store.js';
import type { StoredItem } from '../../ports/repair-store.js';
import { ofService } from '../admin/ids.js';
import { Scrubber } from '../admin/payloads.js';
import { inReachableDatabases, type System } from '../admin/system.js';
import type { HiddenFields } from './hidden.js';
import type { RecordedEvent } from './record.js';

/** What one service's database knows of one saga, fit to be shown: errors quote no hidden field. */
export interface SagaRows extends Omit<StoredSagaRows, 'jobs' | 'unpublished'> {
  readonly jobs: readonly PendingJob[];
  readonly unpublished: readonly UnpublishedEvent[];
  /** Oldest first. */
  readonly repairs: readonly PlacedRepair[];
}

/** With what tells which handling of which event it was about. */
export interface PlacedRepair extends Pick<StoredItem, 'kind' | 'undoes' | 'position'> {
  readonly item: RepairItem;
}

/** What all the databases know of some sagas. */
export interface SystemRows {
  /** By service, then by saga. A service whose database could not be read is left out. */
  readonly services: ReadonlyMap<string, ReadonlyMap<string, SagaRows>>;
  readonly errors: readonly string[];
}

/** Asks each database once about any number of sagas, given by their ids with their events. */
export async function readSystemRows(
  system: System,
  sagas: ReadonlyMap<string, readonly RecordedEvent[]>,
  hidden?: HiddenFields,
): Promise<SystemRows> {
  const [sagaIds, events] = [[...sagas.keys()], [...sagas.values()].flat()];
  const { found, errors } = await inReachableDatabases(system, async ({ service, store, repairs }) => {
    const stored = await store.sagaRows(sagaIds, events);
    // Second, so that a job which is discarded in between is seen twice rather than missed.
    const items = Map.groupBy(await repairs.itemsOfSagas(sagaIds), ({ sagaId }) => sagaId);
    const scrubber = new Scrubber(system, store, hidden);
    const shown = new Map<string, SagaRows>();
    for (const [id, rows] of stored) {
      const placed = (items.get(id) ?? []).map(async (one): Promise<PlacedRepair> => {
        const { kind, undoes, position } = one;
        return { kind, undoes, position, item: await shownItem(service, one, scrubber) };
      });
      shown.set(id, { ...(await fitToShow(service, rows, scrubber)), repairs: await Promise.all(placed) });
    }
    return [service, shown] as const;
  });
  return { services: new Map(found), errors: errors.sort() };
}

async function fitToShow(
  service: string,
  rows: StoredSagaRows,
  scrubber: Scrubber,
): Promise<Omit<SagaRows, 'repairs'>> {
  const jobs = rows.jobs.map(async (stored): Promise<PendingJob> => {
    const { payload, topic, headers, sagaId, error, ...job } = stored;
    return { ...ofService(service, job), error: error && (await scrubber.of(stored))(error) };
  });
  return {
    ...rows,
    jobs: await Promise.all(jobs),
    unpublished: rows.unpublished.map((event) => ({ service, ...event })),
  };
}

export async function shownItem(service: string, stored: StoredItem, scrubber: Scrubber): Promise<RepairItem> {
  const { seq, kind, undoes, position, messages, detail, ...item } = stored;
  return {
    ...item,
    service,
    detail: detail && item.state !== 'done' ? (await scrubber.ofStored(item.sagaId, messages))(detail) : detail,
  };
}

/**
 * The keys that have a dead letter, dropped work that is unsettled, or an event that has been in an outbox for `age` ms.
 * Skips what cannot be read.
 */
export async function findTroubledSagas(system: System, age: number): Promise<string[]> {
  const { found } = await inReachableDatabases(system, async ({ store, repairs }) => [
    ...(await store.troubledSagas(age)),
    ...(await repairs.unsettledSagas()),
  ]);
  return [...new Set(found.flat())];
}
