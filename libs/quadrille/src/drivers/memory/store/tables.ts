import type { Job, JobUpdate } from '../../../model/jobs.js';
import type { LoggedStep, Mark } from '../../../model/marks.js';
import type { Registration } from '../../../model/registration.js';
import type { Release } from '../../../model/releases/handover.js';
import type { RequestReport } from '../../../model/repairs/requests.js';
import type { StateRow } from '../../../model/saga-state.js';
import type { OutboxRow } from '../../../ports/outbox-store.js';

export interface JobRow extends Omit<Job, 'repeated'> {
  readonly state: JobUpdate['state'] | 'running';
  /** When a waiting job is due, or a running one's lease lapses. Infinity for the others. */
  readonly dueAt: number;
  readonly started: boolean;
  readonly scheduleId?: string;
  readonly error?: unknown;
}

/** By `seq`. A row is replaced and never changed, so a copy of the map is a copy of the table. */
export type JobTable = Map<string, JobRow>;

export interface ReplicaRow {
  readonly service: string;
  readonly release: Release;
  readonly deployedAt: number;
  expiresAt: number;
  stopped: boolean;
}

/** All that has been committed. Times are in milliseconds, and maps are keyed by `keyOf`. */
export class Tables {
  /** When each event was received. */
  readonly inbox = new Map<string, number>();
  readonly marks = new Map<string, { mark: Mark; at: number }>();
  readonly log = new Map<string, { step: LoggedStep; at: number }>();
  readonly state = new Map<string, StateRow>();
  readonly limits = new Map<string, { admitted: string[]; nextAt: number }>();
  readonly gaps = new Set<string>();
  readonly jobs: JobTable = new Map();
  /** In the order of their commits. */
  readonly outbox = new Set<OutboxRow>();
  /** How many events have ever been committed. */
  emitted = 0;
  readonly refusals = new Map<string, { shard: number; error: string; since: number; retryAt: number }>();
  /** When each pause ends. */
  readonly pauses: number[] = [];
  readonly starts = new Map<string, { position: string; times: number }>();
  readonly replicas = new Map<string, ReplicaRow>();
  readonly services = new Map<string, Registration>();
  readonly reports: RequestReport[] = [];
  private seq = 0;

  constructor(readonly now: () => number) {}

  nextSeq(): string {
    return String(++this.seq);
  }
}

export function keyOf(...parts: unknown[]): string {
  return JSON.stringify(parts);
}
