import type { ReadEvent, Reading, Unreadable } from '../../model/events/read.js';
import type { RetryPolicy } from '../../model/handlers/declarations.js';
import type { Job } from '../../model/jobs.js';
import type { Route } from '../../model/releases/routes.js';
import type { OpenTransaction } from '../transaction/saga-transaction.js';
import type { Marks } from './marks.js';

export type Act = (open: OpenTransaction, marks: Marks) => Promise<void>;

/**
 * Something to do under a saga's lock, about a delivery from the broker or about a stored job. With a `failure` it
 * records that; otherwise it runs `act`, if any, and the delivery or job is finished.
 */
export interface Turn {
  readonly sagaId: string;
  readonly type?: string;
  readonly delivery?: Delivery;
  readonly job?: Job;
  /** The job that has to be finished first. */
  readonly behind?: string;
  readonly event?: ReadEvent;
  readonly act?: Act;
  /** What `act` needs to know of its saga's past. */
  readonly reads?: 'marks' | 'marks and log';
  /** Set when another release, if it does more with the events of this route, is to have this one instead. */
  readonly route?: Route;
  readonly retry?: () => Partial<RetryPolicy> | undefined;
  readonly failure?: { readonly error: unknown; readonly final?: boolean; readonly unreadable?: boolean };
  /** When `act` fails, tell the submitter rather than record a failed attempt. */
  readonly throws?: boolean;
}

export interface Delivery {
  readonly reading: Reading;
  /** Set when it was delivered to a subscription, which could not read it or left it to another release. */
  readonly subscription?: string;
  /** It may be what has been killing the process, so it is stored first and then run as a job, which counts crashes. */
  readonly suspect?: boolean;
  /** It is in the inbox already, having been handed over under a Kafka key that is not its saga's id. */
  readonly refiled?: boolean;
}

export function failed(turn: Turn, error: unknown): Turn {
  return { ...turn, failure: { error } };
}

type Reader = Pick<Route, 'kind' | 'subscription'>;

/** A turn that does nothing with a message, unless another release is to have it. */
export function passedOver({ sagaId, info: { type }, message }: Unreadable, { kind, subscription }: Reader): Turn {
  return { sagaId, type, route: { kind, subscription, topic: message.topic, type } };
}

export function unreadable(reading: Unreadable, reader: Reader): Turn {
  return { ...passedOver(reading, reader), failure: { error: reading.error, final: true, unreadable: true } };
}
