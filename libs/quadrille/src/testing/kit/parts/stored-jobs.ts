import { type JobKind, UNDOES_HEADER } from '../../../model/jobs.js';
import { idFrom, type StoredJob } from './part.js';

/** A job, as JSON has it. Times are ISO 8601, and bytes are `\x` and then hexadecimal. */
export interface JobRow {
  kind: JobKind;
  state: StoredJob['state'] | 'running';
  due_at: string | null;
  saga_id: string;
  lane: string | null;
  schedule_id: string | null;
  type: string | null;
  position: string;
  value: string | null;
  headers: Record<string, string | undefined>;
  started: boolean;
  attempts: number;
  error: string | null;
  failed_at: string | null;
  undoes: string | null;
  release: string | null;
}

/** What handlers have been seen to do about their attempts. */
export interface Attempts {
  /** By type, how far attempts are counted, where that can make a difference. Otherwise it is to 1. */
  readonly countedTo: Map<string | null, number>;
  /** The failure since the last save came with a time for the next attempt. */
  askedToWait: boolean;
}

/**
 * Takes out of the jobs whatever is left to chance: ids, sequence numbers, backoff and the count of attempts. A retry
 * that fails again then changes nothing, which is how a handler that can never succeed is known. `rows` is what to
 * store, and `essence` what to compare.
 */
export function normalise(
  stored: string,
  now: number,
  causeOf: (id: string) => string,
  { countedTo, askedToWait }: Attempts,
): { jobs: StoredJob[]; rows: string | null; essence: unknown } {
  // Only the jobs of one lane have an order.
  const place = (row: JobRow): string => (row.lane === null ? nameOf(row) : `${row.lane} ${row.saga_id}`);
  const all = JSON.parse(stored) as JobRow[];
  const fresh = all.filter(isFresh);
  const nth = (row: JobRow): number =>
    fresh.filter(({ type, position }) => type === row.type && causeOf(position) === causeOf(row.position)).indexOf(row);
  const rows = all
    .map((row) =>
      isFresh(row) ? withId(row, idFrom(causeOf(row.position), 'schedules', row.type ?? '', nth(row))) : row,
    )
    .sort((a, b) => Number(place(a) > place(b)) - Number(place(a) < place(b)))
    .map((row, at) => {
      const isBackoff = row.failed_at !== null && !askedToWait;
      const ahead = row.state === 'waiting' && !isBackoff && Date.parse(row.due_at ?? '') > now;
      return {
        ...row,
        ...{ seq: at + 1, crashes: 0, stack: null, created_at: 'epoch', failed_at: null },
        state: row.state === 'running' ? ('waiting' as const) : row.state,
        due_at: ahead || row.due_at === null ? row.due_at : new Date(0).toISOString(),
        started: row.started && row.kind === 'task',
        attempts: Math.min(row.attempts, countedTo.get(row.type) ?? 1),
      };
    });
  return {
    jobs: rows.map((row) => ({
      name: nameOf(row),
      seq: String(row.seq),
      kind: row.kind,
      state: row.state,
      type: row.type ?? 'a message',
      undoes: row.undoes,
      sagaId: row.saga_id,
      dueAt: row.due_at === null ? 0 : Date.parse(row.due_at),
      scheduleId: row.schedule_id,
      release: row.release,
      json: Buffer.from(row.value?.slice('\\x'.length) ?? '', 'hex').toString(),
      error: row.error,
    })),
    rows: rows.length === 0 ? null : JSON.stringify(rows),
    essence: rows.map((row) => ({ ...row, error: null })),
  };
}

function nameOf({ kind, position, headers }: JobRow): string {
  return [kind, position, headers[UNDOES_HEADER]].join(' ').trimEnd();
}

/** An event that has only just been scheduled still has the version 7 id that the library gave it. */
function isFresh(row: JobRow): boolean {
  return row.schedule_id !== null && row.position[14] === '7';
}

function withId(row: JobRow, id: string): JobRow {
  return {
    ...row,
    position: id,
    headers: { ...row.headers, ce_id: id, traceparent: undefined, tracestate: undefined },
  };
}
