import type { InboxKey } from '../../model/changes.js';
import type { ReadEvent, Reading, Unreadable } from '../../model/events/read.js';
import type { RetryPolicy } from '../../model/handlers/declarations.js';
import type { Job } from '../../model/jobs.js';
import type { Route } from '../../model/releases/routes.js';
import type { OpenTransaction } from '../transaction/run-transaction.js';
import type { Marks } from './marks.js';

/** Something to do under a saga's lock. `kind` says what, and `source` says about which delivery or job. */
export type WorkItem = Work & { readonly source: Source };

export type Work = Handle | CommitTask | Finish | Fail;

export type Run = (open: OpenTransaction, marks: Marks) => Promise<void>;

interface About {
  readonly sagaId: string;
  /** Missing when the message is too damaged to tell. */
  readonly type?: string;
  readonly event?: ReadEvent;
  /** Set when another release, if it does more with the events of this route, is to have this one instead. */
  readonly route?: Route;
  readonly retry?: () => Partial<RetryPolicy> | undefined;
  /** What is to be done in place of recording this failure, if its handler gives up with an event. */
  readonly giveUp?: (error: unknown) => Work | undefined;
  /** It rests on what was known when its job was claimed, so it is dropped if another replica has taken the job since. */
  readonly needsClaim?: boolean;
  /** What `run` needs to know of its saga's past. */
  readonly reads?: 'marks' | 'marks and log';
}

/** Runs an event's compensations and step. If they throw, the item comes again as a `Fail`. */
export interface Handle extends About {
  readonly kind: 'handle';
  readonly run: Run;
}

/** Runs the callback of `task.commit`. If that throws, the task is told, and no attempt is recorded here. */
export interface CommitTask extends About {
  readonly kind: 'commit task';
  readonly run: Run;
}

/** Runs nothing, and counts the delivery or job as done. */
export interface Finish extends About {
  readonly kind: 'finish';
}

/** Records a failed attempt. */
export interface Fail extends About {
  readonly kind: 'fail';
  readonly error: unknown;
  /** No other attempt could do better, so it is a dead letter at once. */
  readonly final?: boolean;
  readonly unreadable?: boolean;
}

export type Source = FromBroker | FromJob;

export interface FromBroker {
  readonly kind: 'delivery';
  readonly reading: Reading;
  /** Set when it was delivered to a subscription, which could not read it or left it to another release. */
  readonly subscription?: string;
  /**
   * It may be what has been killing the process, so it is stored first and then run as a job, which counts crashes.
   * `isNew` is set unless it turns out to be a repeat.
   */
  readonly suspect?: { isNew: boolean };
  /** It is in the inbox already, having been handed over under a Kafka key that is not its saga's id. */
  readonly refiled?: boolean;
}

export interface FromJob {
  readonly kind: 'job';
  readonly job: Job;
  /** The `seq` of the job that has to be finished first. */
  readonly behind?: string;
  /** Set when the event could not be identified as it came, and so is in the inbox only by its position. */
  readonly identity?: InboxKey;
}

/** Resolves once the outcome of every item is committed. */
export type Submit = (items: readonly WorkItem[]) => Promise<void>;

export function failed(
  { sagaId, type, event, route, retry, giveUp, source }: WorkItem,
  error: unknown,
  final?: boolean,
): WorkItem {
  const about = { sagaId, type, event, route, retry, source };
  return { ...about, ...(giveUp?.(error) ?? { kind: 'fail', error, final }) };
}

/** The number of the attempt that is being made. */
export function attemptOf(source: Source): number {
  return source.kind === 'job' ? source.job.attempts + 1 : 1;
}

/** Who has read a message: a service's steps or tasks, or one of its subscriptions. */
type Reader = Pick<Route, 'kind' | 'subscription'>;

/** Does nothing with a message, unless another release is to have it. */
export function passedOver({ sagaId, info: { type }, message }: Unreadable, { kind, subscription }: Reader): Finish {
  return { kind: 'finish', sagaId, type, route: { kind, subscription, topic: message.topic, type } };
}

export function unreadable(reading: Unreadable, reader: Reader): Fail {
  return {
    ...passedOver(reading, reader),
    kind: 'fail',
    error: reading.error,
    final: !reading.retryable,
    unreadable: true,
  };
}
