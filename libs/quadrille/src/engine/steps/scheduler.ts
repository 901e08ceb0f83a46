import { nestLogger as log } from '../../nest/logger.js';
import { AsyncResource } from 'node:async_hooks';
import type { Settings } from '../../model/settings.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { backoff, OUTAGE_BACKOFF, succeedsWithin } from '../../util/waiting.js';
import type { Failure, Outcome } from './batch.js';
import { LockQueue } from './lock-queue.js';
import { Pace } from './batch-sizer.js';
import { StatefulTypes } from './stateful.js';
import { failed, type Turn } from './work-item.js';

const BUSY_BACKOFF = { delay: 4, maxDelay: 250 };
/** A turn that loses this many races by itself has failed an attempt. */
const MAX_CONFLICTS = 10;
/** So has one that is interrupted this often, each time on a connection that had just worked. */
const MAX_INTERRUPTIONS = 5;

interface Entry {
  turn: Turn;
  /** It spoiled a group, so it has its next transaction to itself. */
  alone: boolean;
  conflicts: number;
  interruptions: number;
  readonly submission: Submission;
}

interface Submission extends PromiseWithResolvers<void> {
  left: number;
}

/** One saga's turns, in order. An entry stays here until it is done. */
interface Line {
  readonly sagaId: string;
  readonly entries: Entry[];
  waits: number;
}

type Group = Map<Line, Entry[]>;

/**
 * Runs each saga's turns in order and different sagas' side by side. Turns that gather while a transaction is running
 * share the next one, so it adds no wait when idle and commits in bulk under load.
 */
export class TurnQueue {
  private readonly lines = new Map<string, Line>();
  /** The lines that are neither in a transaction nor resting, longest waiting first. */
  private readonly ready = new Set<Line>();
  private readonly running = new Set<Promise<void>>();
  /** The one transaction that may be waiting for its saga's lock. It is beside the `concurrency`, so it stalls nobody. */
  private waiter?: Promise<void>;
  private readonly lockQueue: LockQueue;
  private readonly stateful = new StatefulTypes();
  private readonly pace: Pace;
  private readonly failures: FailureTracker;
  /** A group belongs to no one submitter, so it must not inherit the async context of any. */
  private readonly context = new AsyncResource('quadrille');
  private timer?: NodeJS.Timeout;
  private resumeAt = 0;
  private planned = false;
  private stopped = false;

  constructor(
    private readonly settings: Settings,
    private readonly run: (turns: Turn[], lockWait?: number) => Promise<Outcome>,
  ) {
    this.pace = new Pace(settings.steps.groupSize);
    this.lockQueue = new LockQueue(settings.steps.timeout);
    this.failures = new FailureTracker(`${settings.service} cannot run its steps`, log);
  }

  /** Resolves once every turn's outcome is committed, through any outage. Rejects on `stop`, or if one `throws`. */
  submit(turns: readonly Turn[]): Promise<void> {
    if (this.stopped) return Promise.reject(shuttingDown());
    if (turns.length === 0) return Promise.resolve();
    const submission = { ...Promise.withResolvers<void>(), left: turns.length };
    for (const turn of turns) {
      let line = this.lines.get(turn.sagaId);
      if (!line) {
        this.lines.set(turn.sagaId, (line = { sagaId: turn.sagaId, entries: [], waits: 0 }));
        this.ready.add(line);
      }
      line.entries.push({ turn, alone: false, conflicts: 0, interruptions: 0, submission });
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
    for (const { entries } of this.lines.values())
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
      const wait = Math.max(this.pace.wait(this.running.size, this.waitingTurns()), this.resumeAt - performance.now());
      if (wait > 0) {
        this.timer = setTimeout(() => this.dispatch(), Math.ceil(wait));
        return;
      }
      const group = this.gather();
      this.pace.started();
      const running = this.run([...group.values()].flat().map(({ turn }) => turn)).then((outcome) => {
        this.running.delete(running);
        this.settle(group, outcome);
        this.plan();
      });
      this.running.add(running);
    }
  }

  /** Counts no further than a group's worth. */
  private waitingTurns(): number {
    let turns = 0;
    for (const { entries } of this.ready) if ((turns += entries.length) >= this.pace.groupSize) break;
    return turns;
  }

  private gather(): Group {
    const group: Group = new Map();
    let room = this.pace.groupSize;
    // Fill it from its share of the lines, which leaves the other transactions theirs when a few sagas have a backlog.
    const share = Math.ceil(this.ready.size / (this.settings.steps.concurrency - this.running.size));
    const each = Math.ceil(room / share);
    for (const line of this.ready) {
      const [first] = line.entries as [Entry];
      const alone = this.isAlone(first);
      if (alone && group.size > 0) continue;
      const entries = [first];
      for (const next of alone ? [] : line.entries.slice(1, Math.min(each, room))) {
        // An earlier turn may unschedule a job, which the ledger of the same transaction would not know.
        if (this.isAlone(next) || (next.turn.job && next.turn.behind === undefined)) break;
        entries.push(next);
      }
      group.set(line, entries);
      this.ready.delete(line);
      room -= entries.length;
      if (room <= 0 || alone) break;
    }
    return group;
  }

  private isAlone({ alone, turn }: Entry): boolean {
    return alone || this.stateful.has(turn);
  }

  private settle(group: Group, outcome: Outcome): void {
    const entries = [...group.values()].flat();
    const resting = new Set<string>();
    this.stateful.observe(entries[0]!.turn, outcome);

    if (outcome.kind === 'committed') {
      this.failures.clear();
      this.pace.succeeded(entries.length);
      for (const [line, taken] of group) {
        const done = taken.filter(({ turn }) => outcome.done.has(turn));
        for (const { submission } of line.entries.splice(0, done.length))
          if (--submission.left === 0) submission.resolve();
        if (done.length > 0) line.waits = 0;
      }
      for (const sagaId of outcome.busy) resting.add(sagaId);
    } else if (outcome.kind === 'outage') {
      this.waitOut(outcome.error);
      this.pace.failed(entries.length, false);
    } else if (entries.length > 1) {
      const { kind, culprit } = outcome;
      this.pace.failed(entries.length, kind === 'conflict');
      for (const entry of entries) {
        // One lost connection is no reason to run a whole group one by one.
        entry.alone ||= culprit ? entry.turn === culprit : kind !== 'interrupted' || ++entry.interruptions > 1;
      }
    } else {
      for (const line of group.keys()) if (!this.fail(line, outcome)) resting.add(line.sagaId);
    }

    for (const line of group.keys()) {
      const lockWait = this.lockQueue.after(line.sagaId, outcome.kind === 'committed' && resting.has(line.sagaId));
      if (line.entries.length === 0) this.lines.delete(line.sagaId);
      else if (!resting.has(line.sagaId)) this.ready.add(line);
      else if (lockWait !== undefined && !this.stopped) this.awaitLock(line, lockWait);
      else this.rest(line, outcome.kind === 'interrupted' ? OUTAGE_BACKOFF : BUSY_BACKOFF);
    }
  }

  /** Deals with a turn that failed by itself. Returns false if the same is to be tried again after a rest. */
  private fail(line: Line, { kind, error }: Failure): boolean {
    const [entry] = line.entries as [Entry];
    if (kind === 'conflict' && ++entry.conflicts < MAX_CONFLICTS) return false;
    if (kind === 'interrupted' && ++entry.interruptions < MAX_INTERRUPTIONS) {
      entry.alone ||= entry.interruptions > 1;
      return false;
    }
    if (entry.turn.failure) {
      this.failures.report(error); // Not even the failure can be recorded.
      return false;
    }
    if (entry.turn.throws) {
      line.entries.shift();
      entry.submission.reject(error);
    } else {
      entry.turn = failed(entry.turn, error);
      entry.alone = false;
    }
    return true;
  }

  private awaitLock(line: Line, wait: number): void {
    const [entry] = line.entries as [Entry];
    this.waiter = this.run([entry.turn], wait).then((outcome) => {
      this.waiter = undefined;
      this.settle(new Map([[line, [entry]]]), outcome);
      this.plan();
    });
  }

  private waitOut(error: unknown): void {
    this.failures.report(error);
    this.resumeAt = performance.now() + backoff(this.failures.count, OUTAGE_BACKOFF);
  }

  private rest(line: Line, policy: typeof BUSY_BACKOFF): void {
    const resume = (): void => {
      this.ready.add(line);
      this.plan();
    };
    setTimeout(resume, backoff(++line.waits, policy)).unref();
  }
}

function shuttingDown(): Error {
  return new Error('The service is shutting down.');
}
