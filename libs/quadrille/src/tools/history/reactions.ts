import type { PendingJob } from '../../model/admin-records.js';
import { taskNameOf } from '../../model/handlers/declarations.js';
import type { RepairItem } from '../../model/repairs/records.js';
import { DEFAULT_DEDUPE_WINDOW } from '../../model/settings.js';
import type { HandlerNode } from '../manifest/choreography.js';
import { undoneAs } from '../manifest/manifest.js';
import type { RecordedEvent } from './record.js';
import type { SagaRows } from './saga-rows.js';

const HOUR = 3_600_000;

/** What one handler made of one event. */
export interface Reaction {
  readonly service: string;
  readonly handler: string;
  readonly kind: HandlerNode['kind'];
  readonly undoes?: string;
  /**
   * `skipped` is a compensation that had nothing to undo, or a step whose compensation came first; and the same for
   * tasks. `queued` waits for its task's limit. `due` has yet to be taken by a replica. `waiting` is a join that
   * lacks other events, or an undoing whose task has yet to end. `gave up` has emitted its
   * `onGiveUp`. `discarded` never ran. `unknown` is for a service whose database cannot be asked, or has forgotten.
   */
  readonly state:
    | 'done'
    | 'skipped'
    | 'waiting'
    | 'gave up'
    | 'pending'
    | 'queued'
    | 'due'
    | 'running'
    | 'retrying'
    | 'held'
    | 'dead'
    | 'discarded'
    | 'unknown';
  /** When it finished, or else when the service took the event in. */
  readonly at?: Date;
  readonly job?: PendingJob;
  /** The repair that discarded it, or that last ran it again. The first release recorded no discards. */
  readonly repair?: RepairItem;
}

/** `effects` are the events that name this one as their cause. */
export function reactionOf(
  handler: HandlerNode,
  event: RecordedEvent,
  effects: readonly RecordedEvent[],
  known: SagaRows | undefined,
  now: Date,
  hasEnded: boolean,
): Reaction {
  const { service, name, kind, undoes } = handler;
  const base = { service, handler: name, kind, undoes };
  const job = known && jobOf(known, kind === 'task' ? `task ${undoes ?? ''}` : 'step', event);
  if (job) return { ...base, state: stateOf(job), job };

  // A task is stored in the transaction of its event's steps, and that has yet to commit.
  const stepJob = known && jobOf(known, 'step', event);
  if (stepJob && stepJob.undoes === undefined) return { ...base, state: 'held' };
  const repair = known && repairOf(known, handler, event);
  if (repair) return { ...base, state: repair.action === 'rerun' ? 'done' : 'discarded', at: repair.time, repair };
  const effect = effects.find(({ source, type }) => source === service && handler.outputs.includes(type ?? ''));
  if (effect) return { ...base, state: effect.type === handler.onGiveUp ? 'gave up' : 'done', at: effect.time };
  const at = known?.received.get(event.position);
  if (!known || !at) return { ...base, state: known && wouldRemember(known, event, now) ? 'pending' : 'unknown' };
  const step = kind === 'task' ? taskNameOf(undoes ?? undoneAs(handler)) : (undoes ?? undoneAs(handler));
  if (
    known.joins.some(({ name, positions }) => name === step && kind === 'step' && positions.includes(event.position))
  ) {
    return { ...base, state: hasEnded ? 'skipped' : 'waiting', at };
  }
  // A compensation leaves its mark as its event is handled, so this event was taken in and then dropped.
  if (undoes !== undefined && known.done.includes(step) && !known.undone.includes(step)) {
    return { ...base, state: 'discarded', at };
  }
  const isUndoing = kind === 'task' && undoes !== undefined;
  if (isUndoing && known.jobs.some((job) => job.kind === 'task' && job.type === undoes && job.undoes === undefined)) {
    return { ...base, state: 'waiting', at };
  }
  const skipped = known.undone.includes(step) && !known.done.includes(step);
  return { ...base, state: skipped ? 'skipped' : 'done', at };
}

/** The last repair that decided whether a handler has had an event. A step's job stands for the event's tasks too. */
function repairOf({ repairs }: SagaRows, handler: HandlerNode, event: RecordedEvent): RepairItem | undefined {
  return repairs.findLast(({ item: { action, subject, state }, position, kind, undoes }) => {
    if (position !== event.position) return false;
    if (action === 'rerun') return state === 'done' && subject === handler.name;
    if (action !== 'discard' && action !== 'erase') return false;
    if (kind === 'task') return handler.kind === 'task' && undoes === (handler.undoes ?? null);
    return kind === 'step' && (undoes === null || (handler.kind === 'compensation' && undoes === handler.undoes));
  })?.item;
}

const indexes = new WeakMap<SagaRows, Map<string, PendingJob>>();

/** Through an index, since one key can have tens of thousands of events and a job for each. */
function jobOf(known: SagaRows, kind: string, { position, id }: RecordedEvent): PendingJob | undefined {
  let index = indexes.get(known);
  if (!index) {
    indexes.set(known, (index = new Map<string, PendingJob>()));
    for (const job of known.jobs.toReversed()) {
      const sort = job.kind === 'task' ? `task ${job.undoes ?? ''}` : job.kind;
      if (job.position !== null) index.set(`${sort} at ${job.position}`, job);
      if (job.eventId !== null) index.set(`${sort} of ${job.eventId}`, job);
    }
  }
  return index.get(`${kind} at ${position}`) ?? index.get(`${kind} of ${id}`);
}

export function stateOf({ state, attempts, limited }: PendingJob): Reaction['state'] {
  if (limited) return 'queued';
  if (state === 'dead' || state === 'held') return state;
  return attempts > 0 ? 'retrying' : state === 'running' ? state : 'due';
}

/**
 * A service's inbox lacks an event either because the service has yet to read it, or because the row has been pruned.
 * Pruning takes the oldest first, so it is the former if the inbox reaches back to about the event's time.
 */
function wouldRemember({ remembersFrom }: SagaRows, { time }: RecordedEvent, now: Date): boolean {
  if (remembersFrom) return remembersFrom.getTime() < time.getTime() + HOUR;
  return now.getTime() - time.getTime() < DEFAULT_DEDUPE_WINDOW;
}
