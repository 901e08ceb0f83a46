/** Milliseconds between a process's heartbeats. */
export const HEARTBEAT_INTERVAL = 2500;
/** A process is taken to be gone once it has missed three. */
export const SILENT_AFTER = 8000;

/** A replica with an embedded relay has both. */
export type Role = 'replica' | 'relay';

/** What a process says of itself in one role. */
export interface Report {
  readonly problems: readonly string[];
  readonly warnings?: readonly string[];
  readonly subscriptions?: readonly SubscriptionFailure[];
}

export interface SubscriptionFailure {
  readonly name: string;
  readonly error: string;
  /** Failed calls in a row, and the milliseconds since the first. */
  readonly attempts: number;
  readonly duration: number;
  readonly quotes: readonly Quote[];
}

/** A value of an event that an error quotes. Only the tools know which fields are hidden, so it is they who blank it. */
export interface Quote {
  readonly type: string;
  /** The names of the fields that it is in, from the outermost. */
  readonly path: readonly string[];
  readonly value: string;
}

export type Reports = Partial<Record<Role, Report>>;

/** The last that was heard of one process in one role. */
export interface Heartbeat {
  readonly role: Role;
  /** In milliseconds, by the database's clock. */
  readonly age: number;
  /** It shut down in good order. */
  readonly stopped: boolean;
  readonly report: Report;
}
