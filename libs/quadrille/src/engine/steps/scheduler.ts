import { AsyncResource } from 'node:async_hooks';
import type { Settings } from '../../model/settings.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import type { Logger } from '../../util/logger.js';
import { backoff, OUTAGE_BACKOFF, succeedsWithin } from '../../util/waiting.js';
import { BatchSizer } from './batch-sizer.js';
import type { BatchFailure, BatchResult } from './batch.js';
import { LockQueue } from './lock-queue.js';
import { StatefulTypes } from './stateful.js';
import { failed, type WorkItem } from './work-item.js';

const BUSY_BACKOFF = { delay: 4, maxDelay: 250 };
/** An item that loses this many races by itself has failed an attempt. */
const MAX_CONFLICTS = 10;
/** So has one that is interrupted this often, each time on a connection that had just worked. */
const MAX_INTERRUPTIONS = 5;

interface Entry {
  item: WorkItem;
  /** It spoiled a batch, so it has its next transaction to itself. */
  alone: boolean;
  conflicts: number;
  interruptions: number;
  readonly submission: Submission;
}

interface Submission extends PromiseWithResolvers<void> {
  left: number;
}

/** One saga's items, in order. An entry stays here until it is done. */
interface SagaQueue {
  readonly sagaId: string;
  readonly entries: Entry[];
  waits: number;
}

/** What one transaction takes from each saga's queue. */
type Batch = Map<SagaQueue, Entry[]>;

/**
 * Runs each saga's items in order and different sagas' side by side. Items that gather while a transaction is running
 * share the next one, so it adds no wait when idle and commits in bulk under load.
 */
export class SagaScheduler {
  private readonly queues = new Map<string, SagaQueue>();
  /** The queues that are neither in a transaction nor resting, longest waiting first. */
  private readonly ready = new Set<SagaQueue>();
  private readonly running = new Set<Promise<void>>();
  /** The one transaction that may be waiting for its saga's lock. It is beside the `concurrency`, so it stalls nobody. */
  private waiter?: Promise<void>;
  private readonly lockQueue: LockQueue;
  private readonly stateful: StatefulTypes;
  private readonly sizer: BatchSizer;
  private readonly failures: FailureTracker;
  /** A batch belongs to no one submitter, so it must not inherit the async context of any. */
  private readonly context = new AsyncResource('quadrille');
  private timer?: NodeJS.Timeout;
  private resumeAt = 0;
  private planned = false;
  private stopped = false;

  constructor(
    private readonly settings: Pick<Settings, 'service' | 'steps' | 'takeoverAfter'>,
    logger: Logger,
    private readonly run: (items: WorkItem[], lockWait?: number) => Promise<BatchResult>,
  ) {
    this.sizer = new BatchSizer(settings.steps.groupSize);
    this.lockQueue = new LockQueue(settings.steps.timeout);
    this.failures = new FailureTracker(`${settings.service} cannot run its steps`, logger);
    this.stateful = new StatefulTypes(logger);
  }

  /** Resolves once every item's outcome is committed, through any outage. Rejects on `stop`, or if a task's commit fails. */
  submit(items: readonly WorkItem[]): Promise<void> {
    if (this.stopped) return Promise.reject(shuttingDown());
    if (items.length === 0) return Promise.resolve();
    const submission = { ...Promise.withResolvers<void>(), left: items.length };
    for (const item of items) {
      let queue = this.queues.get(item.sagaId);
      if (!queue) {
        this.queues.set(item.sagaId, (queue = { sagaId: item.sagaId, entries: [], waits: 0 }));
        this.ready.add(queue);
      }
      queue.entries.push({ item, alone: false, conflicts: 0, interruptions: 0, submission });
    }
    this.plan();
    return submission.promise;
  }

  problems(): string[] {
    return this.failures.lasting(this.settings.takeoverAfter / 2);
  }

  /** Starts no more transactions, and gives the open ones `grace` ms. */
  async stop(grace: number): Promise<void> {
    this.stopped = true;
    clearTimeout(this.timer);
    await succeedsWithin(grace, Promise.all([...this.running, this.waiter]));
    for (const { entries } of this.queues.values())
      for (const { submission } of entries) submission.reject(shuttingDown());
  }

  /** Waits out this round of the event loop, so that what one fetch brought is seen together. */
  private plan(): void {
    if (this.planned) return;
    this.planned = true;
    this.context.runInAsyncScope(setImmediate, undefined, () => {
      this.planned = false;
      this.dispatch();
    });
  }

  private dispatch(): void {
    clearTimeout(this.timer);
    while (!this.stopped && this.ready.size > 0 && this.running.size < this.settings.steps.concurrency) {
      const wait = Math.max(this.sizer.wait(this.running.size, this.waitingItems()), this.resumeAt - performance.now());
      if (wait > 0) {
        this.timer = setTimeout(() => this.dispatch(), Math.ceil(wait));
        return;
      }
      const batch = this.gather();
      this.sizer.started();
      const running = this.run(entriesOf(batch).map(({ item }) => item)).then((result) => {
        this.running.delete(running);
        this.settle(batch, result);
        this.plan();
      });
      this.running.add(running);
    }
  }

  /** Counts no further than a batch's worth. */
  private waitingItems(): number {
    let items = 0;
    for (const { entries } of this.ready) if ((items += entries.length) >= this.sizer.size) break;
    return items;
  }

  private gather(): Batch {
    const batch: Batch = new Map();
    let free = this.sizer.size;
    // Fill it from its share of the queues, which leaves the other transactions theirs when a few sagas have a backlog.
    const share = Math.ceil(this.ready.size / (this.settings.steps.concurrency - this.running.size));
    const each = Math.ceil(free / share);
    for (const queue of this.ready) {
      const [first] = queue.entries as [Entry];
      const alone = this.isAlone(first);
      if (alone && batch.size > 0) continue;
      const entries = [first];
      for (const next of alone ? [] : queue.entries.slice(1, Math.min(each, free))) {
        // An earlier item may unschedule a job, and a batch reads its jobs only once, before any handler runs.
        if (this.isAlone(next) || isFirstJob(next.item)) break;
        entries.push(next);
      }
      batch.set(queue, entries);
      this.ready.delete(queue);
      free -= entries.length;
      if (free <= 0 || alone) break;
    }
    return batch;
  }

  private isAlone({ alone, item }: Entry): boolean {
    return alone || this.stateful.has(item);
  }

  private settle(batch: Batch, result: BatchResult): void {
    const entries = entriesOf(batch);
    const resting = new Set<string>();
    this.stateful.observe(entries[0]!.item, result);

    if (result.kind === 'committed') {
      this.failures.clear();
      this.sizer.succeeded(entries.length);
      for (const [queue, taken] of batch) {
        const done = taken.filter(({ item }) => result.done.has(item));
        for (const { submission } of queue.entries.splice(0, done.length))
          if (--submission.left === 0) submission.resolve();
        if (done.length > 0) queue.waits = 0;
      }
      for (const sagaId of result.busy) resting.add(sagaId);
    } else if (result.kind === 'outage') {
      this.waitOut(result.error);
      this.sizer.failed(entries.length, false);
    } else if (entries.length > 1) {
      const { kind, culprit } = result;
      this.sizer.failed(entries.length, kind === 'conflict');
      for (const entry of entries) {
        // One lost connection is no reason to run a whole batch one by one.
        entry.alone ||= culprit ? entry.item === culprit : kind !== 'interrupted' || ++entry.interruptions > 1;
      }
    } else {
      for (const queue of batch.keys()) if (!this.fail(queue, result)) resting.add(queue.sagaId);
    }

    for (const queue of batch.keys()) {
      const lockWait = this.lockQueue.after(queue.sagaId, result.kind === 'committed' && resting.has(queue.sagaId));
      if (queue.entries.length === 0) this.queues.delete(queue.sagaId);
      else if (!resting.has(queue.sagaId)) this.ready.add(queue);
      else if (lockWait !== undefined && !this.stopped) this.awaitLock(queue, lockWait);
      else this.rest(queue, result.kind === 'interrupted' ? OUTAGE_BACKOFF : BUSY_BACKOFF);
    }
  }

  /** Deals with an item that failed by itself. Returns false if the same is to be tried again after a rest. */
  private fail(queue: SagaQueue, { kind, error }: BatchFailure): boolean {
    const [entry] = queue.entries as [Entry];
    if (kind === 'conflict' && ++entry.conflicts < MAX_CONFLICTS) return false;
    if (kind === 'interrupted' && ++entry.interruptions < MAX_INTERRUPTIONS) {
      entry.alone ||= entry.interruptions > 1;
      return false;
    }
    if (entry.item.kind === 'fail') {
      this.failures.report(error); // Not even the failure can be recorded.
      return false;
    }
    if (entry.item.kind === 'commit task') {
      queue.entries.shift();
      entry.submission.reject(error);
    } else {
      entry.item = failed(entry.item, error);
      entry.alone = false;
    }
    return true;
  }

  private awaitLock(queue: SagaQueue, wait: number): void {
    const [entry] = queue.entries as [Entry];
    this.waiter = this.run([entry.item], wait).then((result) => {
      this.waiter = undefined;
      this.settle(new Map([[queue, [entry]]]), result);
      this.plan();
    });
  }

  private waitOut(error: unknown): void {
    this.failures.report(error);
    this.resumeAt = performance.now() + backoff(this.failures.count, OUTAGE_BACKOFF);
  }

  private rest(queue: SagaQueue, policy: typeof BUSY_BACKOFF): void {
    const resume = (): void => {
      this.ready.add(queue);
      this.plan();
    };
    setTimeout(resume, backoff(++queue.waits, policy)).unref();
  }
}

function entriesOf(batch: Batch): Entry[] {
  const all: Entry[] = [];
  for (const entries of batch.values()) for (const entry of entries) all.push(entry);
  return all;
}

function isFirstJob({ source }: WorkItem): boolean {
  return source.kind === 'job' && source.behind === undefined;
}

function shuttingDown(): Error {
  return new Error('The service is shutting down.');
}
