import type { Message } from './messages.js';
import type { Handover } from './releases/handover.js';

export type JobKind = 'step' | 'task' | 'subscription';

export interface ScheduleKey {
  readonly sagaId: string;
  readonly type: string;
  readonly scheduleId: string;
}

/**
 * What is to become of a job. It records a failure, or a handover, but never both. Any update ends the job's run of
 * crashes, and leaves an earlier failure or handover on record.
 */
export interface JobUpdate {
  readonly state: 'waiting' | 'held' | 'dead';
  /** When a waiting job is due, in milliseconds from now. */
  readonly after?: number;
  /** 0 if left out. */
  readonly attempts?: number;
  /** Its presence marks a failure, even as `undefined`, which a handler can throw too. */
  readonly error?: unknown;
  readonly handover?: Handover;
  /** Takes back a claim that ran nothing. */
  readonly started?: boolean;
}

export interface NewJob extends JobUpdate {
  readonly kind: JobKind;
  readonly sagaId: string;
  readonly message: Message;
  readonly type?: string;
  /** Takes the place of `after`. */
  readonly at?: Date;
  readonly lane?: string | null;
  readonly scheduleId?: string;
  readonly subscription?: string;
  readonly crashes?: number;
  readonly undoes?: string;
}

/** New tasks that their replica runs itself, and so stores as if it had claimed them for `lease` ms. */
export interface StartedTasks {
  /** Each is due at once, in no lane, and has no history. */
  readonly jobs: readonly NewJob[];
  readonly lease: number;
}

/** The events of one saga from one topic. Its jobs run in order. */
export interface Lane {
  readonly sagaId: string;
  readonly lane: string;
}

/** Milliseconds between polls for due jobs. One that is due sooner has to be announced. */
export const SOON = 1000;

/** A job that has crashed this often may be what kills the process. Such jobs run one at a time, to find out. */
export const SUSPECT_AFTER = 2;

/** An event that is stored to be handled later: a scheduled event, a task, a retry or a dead letter. */
export interface Job extends Message {
  readonly seq: string;
  readonly kind: JobKind;
  readonly sagaId: string;
  readonly lane: string | null;
  readonly subscription: string | null;
  readonly type: string | null;
  readonly attempts: number;
  readonly crashes: number;
  /** Whether it had been claimed before. */
  readonly repeated: boolean;
  /** Whether it has ever failed. */
  readonly failed: boolean;
  /** Those of its `Handover`, if it had one. */
  readonly release: string | null;
  readonly optional: boolean | null;
  readonly undoes: string | null;
}

/** How many more jobs of each sort may run. */
export type FreeSlots = Record<JobKind | 'suspect', number>;

/** On the job of a task that undoes another: the idempotency key of the run that it undoes. */
export const UNDOES_HEADER = 'quadrille-undoes';

/** What one task may do over all replicas. Its jobs are those of kind `task` with this `type` and `undoes`. */
export interface TaskLimit extends Pick<Job, 'undoes'> {
  readonly type: string;
  readonly concurrency?: number;
  /** Milliseconds between starts. */
  readonly interval?: number;
}

export function limitNameOf({ type, undoes }: Pick<Job, 'type' | 'undoes'>): string {
  return `${type} ${undoes ?? ''}`;
}

/** Starts that are up to this many milliseconds late are made up for, or a high rate could never be reached. */
export const RATE_TOLERANCE = 50;
