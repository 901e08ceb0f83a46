import type { ReadEvent, Reading } from '../events/read.js';
import type { RetryPolicy } from '../handlers/declarations.js';
import type { Job } from '../jobs/claim.js';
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
  /** The sagas whose marks `act` reads. */
  readonly marks?: readonly string[];
  readonly retry?: () => Partial<RetryPolicy> | undefined;
  readonly failure?: { readonly error: unknown; readonly final?: boolean };
  /** When `act` fails, tell the submitter rather than record a failed attempt. */
  readonly throws?: boolean;
}

export interface Delivery {
  readonly reading: Reading;
  /** Set when it was delivered to a subscription, which could not read it. */
  readonly subscription?: string;
  /** It may be what has been killing the process, so it is stored first and then run as a job, which counts crashes. */
  readonly suspect?: boolean;
}

export function failed(turn: Turn, error: unknown): Turn {
  return { ...turn, failure: { error } };
}
