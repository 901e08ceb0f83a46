import type { Job, JobKind, Lane } from '../../model/jobs.js';
import type { RepairState } from '../../model/repairs/records.js';
import { requestOf } from '../../model/repairs/requests.js';
import { ERASED_HEADER, STATE, type StoredMessage } from '../../model/saga-state.js';
import type { ArchiveItem, Request } from '../../ports/repair-store.js';

// What repairs record, whichever database keeps it.

/** The subject of the item that the console answers. No event's type has a space. */
export const ARCHIVE = 'the archive';
export const REPAIR_STATES: readonly RepairState[] = ['done', 'pending', 'failed', 'unknown', 'withdrawn'];
export const MAX_ITEMS_OF_SAGA = 200;

export interface NewItem {
  readonly sagaId: string;
  readonly subject?: string | null;
  readonly job?: string;
  readonly kind?: JobKind;
  readonly undoes?: string | null;
  readonly position?: string | null;
  /** Left out, it follows the job. */
  readonly state?: RepairState;
  readonly detail?: string;
  readonly unsettled?: boolean;
  readonly messages?: readonly StoredMessage[];
}

/** A job that has been changed or deleted. */
export interface ChangedJob extends NewItem {
  readonly job: string;
  readonly kind: JobKind;
  readonly lane: string | null;
}

/** The item for a job that was deleted before it had run. A subscription is no part of a saga. */
export function dropped(job: ChangedJob): NewItem {
  return { ...job, state: 'done', unsettled: job.kind !== 'subscription' };
}

/** Each lane once: to find its first job means stepping over all that have just left it. */
export function lanesOf(jobs: readonly ChangedJob[]): Lane[] {
  const lanes = new Map<string, Lane>();
  for (const { sagaId, lane } of jobs) if (lane !== null) lanes.set(JSON.stringify([sagaId, lane]), { sagaId, lane });
  return [...lanes.values()];
}

export type JobOfSaga = Pick<Job, 'seq' | 'sagaId' | 'kind' | 'type' | 'topic' | 'position'>;

/** By saga, the job that does what its request does: the same request, or the same task for the same event. */
export function alikeAmong(jobs: readonly JobOfSaga[], requests: readonly Request[]): Map<string, string> {
  const wanted = new Map(requests.map(({ job }) => [job.sagaId, job]));
  const alike = jobs.filter((job) => {
    const { kind, type, message } = wanted.get(job.sagaId)!;
    return (
      job.kind === kind && job.type === type && (requestOf(job) !== undefined || job.position === message.position)
    );
  });
  return new Map(alike.map(({ sagaId, seq }) => [sagaId, seq]));
}

/** `stored` has each request's job, by its saga. */
export function itemsOfRequests(requests: readonly Request[], stored: ReadonlyMap<string, string>): NewItem[] {
  return requests.map(({ job: { sagaId }, subject, messages }) => ({
    ...{ sagaId, subject, messages },
    job: stored.get(sagaId)!,
    position: messages[0]?.position,
  }));
}

export function itemsOfReplay(jobs: readonly Pick<Request['job'], 'sagaId' | 'subscription'>[]): NewItem[] {
  const bySaga = new Map(jobs.map(({ sagaId, subscription }) => [sagaId, subscription]));
  return [...bySaga].map(([sagaId, subject]) => ({ sagaId, subject, state: 'done' }));
}

export function itemsOfErasure(
  sagaId: string,
  deleted: readonly ChangedJob[],
  kept: number,
  archive?: ArchiveItem,
): NewItem[] {
  const items = deleted.map(dropped);
  if (kept > 0) items.push({ sagaId, subject: 'kept events', state: 'done' });
  if (archive) items.push({ sagaId, subject: ARCHIVE, ...archive });
  return items;
}

/** The value of a row of saga state that has an event in it. */
export type Kept = StoredMessage | { message: StoredMessage };

/**
 * What is left of a row of saga state once its saga is erased. A row that only answers `Sagas.outcome` goes. The others
 * stay without their events: one still keeps a task from starting after its undoing, and a join or an undoing that needs
 * its event fails aloud rather than wait for ever.
 */
export function erased(name: string, value: Kept): Kept | undefined {
  if (name.startsWith(STATE.outcome(''))) return undefined;
  const blank = ({ topic, position, key }: StoredMessage): StoredMessage => ({
    ...{ topic, position, key },
    value: null,
    headers: { [ERASED_HEADER]: '1' },
  });
  return 'message' in value ? { ...value, message: blank(value.message) } : blank(value);
}
