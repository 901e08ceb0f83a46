import { hash } from 'node:crypto';
import type { JobKind } from '../../../model/jobs.js';
import type { OutgoingMessage } from '../../../model/messages.js';

/** A row of `quadrille.jobs`. */
export interface StoredJob {
  /** The same in every state that has this job. */
  readonly name: string;
  readonly seq: string;
  readonly kind: JobKind;
  readonly state: 'waiting' | 'held' | 'dead';
  readonly type: string;
  readonly undoes: string | null;
  readonly sagaId: string;
  /** 0 when it is due already. */
  readonly dueAt: number;
  /** Set on a scheduled event: the id that it was scheduled with, or ''. */
  readonly scheduleId: string | null;
  /** The release that it was handed to. */
  readonly release: string | null;
  readonly json: string;
  readonly error: string | null;
}

/** All that a part held at one moment. Two with the same id are the same. */
export interface PartState {
  readonly id: string;
  /** Only a service's database has jobs. */
  readonly jobs?: readonly StoredJob[];
}

export interface Saved {
  readonly snapshot: PartState;
  /** What was taken out of the outbox. */
  readonly sent?: readonly OutgoingMessage[];
}

export interface Saving {
  /** Names what has happened since the last load or save. */
  readonly cause: string;
  /** Where two things have happened: the cause of each new event, by the id that the library gave it. */
  readonly causes?: ReadonlyMap<string, string>;
  /** Gives the same id to snapshots that differ only in the times of the events that they hold. */
  readonly ignoresEventTimes: boolean;
}

/** A piece of a world that remembers something, and can be put back as it was: a database or a fake. */
export interface Part {
  /** A service's databases before and after an update have the same. */
  readonly name: string;
  save(saving: Saving): Promise<Saved>;
  /** `now` is what the clock is to read. */
  load(snapshot: PartState, now: number): Promise<void>;
}

/** For JSON, however many times it has been quoted since. */
export function withoutEventTimes(text: string): string {
  return text.replace(/ce_time[\\": ]+[\dT:.+-]+Z?/g, '');
}

export function fingerprint(text: string): string {
  return hash('sha1', text, 'base64url').slice(0, 16);
}

/**
 * An event id that follows from the event's cause rather than from chance. The same event then has the same id in every
 * schedule and every process, which is what lets states be compared and stories be replayed.
 */
export function idFrom(...causes: (string | number)[]): string {
  const hex = hash('sha1', JSON.stringify(causes));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(12, 15)}-8${hex.slice(15, 18)}-${hex.slice(18, 30)}`;
}
