import type { Changes, InboxKey } from '../../model/changes.js';
import { currentEvent } from '../../model/events/current.js';
import { requestedDelayOf } from '../../model/failures.js';
import { type JobUpdate, type Lane, SUSPECT_AFTER } from '../../model/jobs.js';
import type { Handover } from '../../model/releases/handover.js';
import type { BatchQuery, BatchRows } from '../../ports/saga-store.js';
import { describe } from '../../util/errors.js';
import { backoff } from '../../util/waiting.js';
import type { Runtime } from '../runtime.js';
import type { Effects } from '../transaction/effects.js';
import type { OpenTransaction } from '../transaction/run-transaction.js';
import { isLastAttempt, policyOf } from './give-up.js';
import { Marks } from './marks.js';
import type { Fail, FromBroker, FromJob, WorkItem } from './work-item.js';

/** What to read along with some items' locks, and how to make their bookkeeping of that. */
export function planBatchState(
  runtime: Runtime,
  items: readonly WorkItem[],
): { query: BatchQuery; stateOf(open: OpenTransaction): BatchState } {
  const poll = runtime.releases.pollIfStale();
  const query = { ...queryFor(items), releasesBeside: poll?.own };
  return {
    query,
    stateOf({ effects, rows }): BatchState {
      poll?.accept(rows.releases ?? []);
      return new BatchState(runtime, effects, query, rows);
    },
  };
}

function queryFor(items: readonly WorkItem[]): BatchQuery {
  const deliveries: BatchQuery['deliveries'][number][] = [];
  const [jobs, marksOf, logOf]: [string[], string[], string[]] = [[], [], []];
  for (const item of items) {
    const { sagaId, source } = item;
    if (source.kind === 'job') {
      jobs.push(source.job.seq, ...(source.behind === undefined ? [] : [source.behind]));
      if (source.identity) deliveries.push({ ...source.identity, sagaId, lane: null });
    } else {
      const key = inboxKeyOf(source);
      deliveries.push({ id: key.id, source: key.source, sagaId, lane: source.reading.message.topic });
    }
    if (item.reads) marksOf.push(sagaId);
    if (item.reads === 'marks and log') logOf.push(sagaId);
  }
  return { deliveries, jobs, marksOf, logOf };
}

/**
 * The bookkeeping of one batch: which events are repeats, which are held back, and what becomes of each job. It is read
 * once, kept in memory while the handlers run, and saved before the commit.
 */
export class BatchState {
  readonly marks: Marks;
  private readonly seen = new Set<string>();
  private readonly heldLanes = new Set<string>();
  private readonly jobStates: Map<string, string>;
  private readonly storedJobs: ReadonlyMap<string, BatchRows['jobs'][number]>;
  private readonly received: InboxKey[] = [];
  private readonly finishedJobs: string[] = [];
  private readonly freedLanes: Lane[] = [];
  private readonly jobUpdates: (JobUpdate & { seq: string })[] = [];
  private readonly failures: { item: Fail; update: JobUpdate }[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly effects: Effects,
    query: BatchQuery,
    rows: BatchRows,
  ) {
    for (const { index, seen, held } of rows.deliveries) {
      const { id, source, sagaId, lane } = query.deliveries[index]!;
      if (seen) this.seen.add(pair(id, source));
      if (held) this.heldLanes.add(pair(sagaId, lane ?? ''));
    }
    this.jobStates = new Map(rows.jobs.map(({ seq, state }) => [seq, state]));
    this.storedJobs = new Map(rows.jobs.map((row) => [row.seq, row]));
    this.marks = new Marks(rows.marks, rows.log, runtime.gaps);
  }

  /**
   * Records what becomes of an item, and tells whether its handlers are to run now. They are not for a repeat, nor for an
   * event that must wait behind an earlier one. If they run and fail, this record is rolled back with them.
   */
  admit(item: WorkItem): boolean {
    const { source } = item;
    return source.kind === 'delivery' ? this.admitDelivery(item, source) : this.admitJob(item, source);
  }

  changes(): Changes {
    const { received, jobUpdates, finishedJobs, freedLanes } = this;
    return { received, jobUpdates, finishedJobs, freedLanes, ...this.marks.changes() };
  }

  /** Call after the commit. */
  reportFailures(): void {
    const { logger, telemetry } = this.runtime;
    for (const { handler, cause, emitted, reason } of this.effects.giveUps()) {
      const what = `${handler} has given up on ${cause.info.type} of saga ${cause.sagaId}`;
      currentEvent.run(cause, () => logger.warn(`${what}, and emitted ${emitted}: ${reason}`));
      telemetry.failed(cause.info.type, false);
    }
    for (const { sagaId, type = '', state, error, undoes } of this.effects.stored()) {
      if (!undoes || state !== 'dead') continue;
      logger.error(`${type} of saga ${sagaId} has left a dead letter: ${describe(error)}`);
      telemetry.failed(type, true);
    }
    for (const { item, update } of this.failures) {
      const what = `${item.type ?? 'A message'} of saga ${item.sagaId}`;
      const log = (): void => {
        if (update.state === 'dead') logger.error(`${what} is a dead letter: ${describe(item.error)}`);
        else logger.warn(`${what} failed attempt ${update.attempts ?? 0} and will be retried: ${describe(item.error)}`);
      };
      if (item.event) currentEvent.run(item.event, log);
      else log();
      // The type of an unreadable event is anyone's text, which must not become a label.
      telemetry.failed(item.event?.info.type ?? 'unreadable', update.state === 'dead');
    }
  }

  /** Adds an event to the inbox, unless it is a repeat. */
  private receive(key: InboxKey): boolean {
    const identity = pair(key.id, key.source);
    if (this.seen.has(identity)) return false;
    this.seen.add(identity);
    this.received.push(key);
    return true;
  }

  private admitDelivery(item: WorkItem, delivery: FromBroker): boolean {
    if (!this.receive(inboxKeyOf(delivery))) return false;

    const { sagaId, type } = item;
    const { reading, subscription, suspect } = delivery;
    if (suspect) suspect.isNew = true;
    const { message } = reading;
    const lane = subscription === undefined ? message.topic : null;
    const held = lane !== null && this.heldLanes.has(pair(sagaId, lane));
    const handover = this.handoverOf(item);
    const runsNow = item.kind === 'finish' || (item.kind !== 'fail' && !held && !suspect);
    if (runsNow && !handover) return true;

    // Otherwise it is stored as a job, and the later events of its lane wait behind it.
    const fails = item.kind === 'fail' && !handover && (item.final || !held);
    const update: JobUpdate = fails ? this.afterFailure(item, 0) : { state: held ? 'held' : 'waiting', handover };
    const kind = subscription === undefined ? 'step' : 'subscription';
    const crashes = suspect ? SUSPECT_AFTER : 0;
    this.effects.add({ kind: 'store', job: { ...update, kind, sagaId, lane, subscription, type, message, crashes } });
    if (lane !== null) this.heldLanes.add(pair(sagaId, lane));
    return false;
  }

  private admitJob(item: WorkItem, { job, behind, identity }: FromJob): boolean {
    const state = this.jobStates.get(job.seq);
    // Gone means finished by someone else, unscheduled or discarded.
    if (state === undefined) return false;
    // A task that outlived its last attempt may still record what it did.
    if (state === 'dead' && item.kind !== 'commit task') return false;
    if (behind !== undefined && this.jobStates.has(behind)) return false;
    const { attempts, crashes } = this.storedJobs.get(job.seq)!;
    if (item.needsClaim && (attempts > job.attempts || crashes > job.crashes)) return false;

    const handover = this.handoverOf(item);
    // One that is still held is handed over when its time comes.
    if (handover && behind !== undefined) return false;
    const update: JobUpdate | false = handover
      ? { state: 'waiting', attempts: job.attempts, handover, started: job.repeated }
      : item.kind === 'fail' && this.afterFailure(item, job.attempts);
    if (update) {
      this.jobUpdates.push({ ...update, seq: job.seq });
      this.jobStates.set(job.seq, update.state);
      return false;
    }
    this.jobStates.delete(job.seq);
    this.finishedJobs.push(job.seq);
    if (job.lane !== null) this.freedLanes.push({ sagaId: job.sagaId, lane: job.lane });
    return identity === undefined || this.receive(identity);
  }

  private handoverOf(item: WorkItem): Handover | undefined {
    return item.route && this.runtime.releases.handoverOf(item.route, item.kind === 'fail' && item.unreadable);
  }

  private afterFailure(item: Fail, earlierAttempts: number): JobUpdate {
    const policy = policyOf(this.runtime.settings, item.retry?.());
    const attempts = earlierAttempts + 1;
    const { error } = item;
    const update: JobUpdate =
      item.final || isLastAttempt(attempts, policy, error)
        ? { state: 'dead', attempts, error }
        : { state: 'waiting', attempts, error, after: requestedDelayOf(error) ?? backoff(attempts, policy) };
    this.failures.push({ item, update });
    return update;
  }
}

/** A subscription that stores an event must not make it a repeat for the service's steps, so each has keys of its own. */
function inboxKeyOf({ reading: { info }, subscription, refiled }: FromBroker): InboxKey {
  const reader = refiled ? '(refiled)' : subscription;
  return { id: info.id, source: reader === undefined ? info.source : `${reader} ${info.source}` };
}

function pair(first: string, second: string): string {
  return `${first}\0${second}`;
}
