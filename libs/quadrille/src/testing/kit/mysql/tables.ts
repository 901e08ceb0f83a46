import { isUtf8 } from 'node:buffer';
import { type Fragment, inChunks, sql, tuple, type Value } from '../../../drivers/mysql/fragment.js';
import { quoted } from '../../../drivers/mysql/tables.js';
import type { Rows } from '../dialect.js';
import type { JobRow } from '../parts/stored-jobs.js';
import type { Column } from './catalog.js';
import { raw } from './session.js';

export interface Table {
  readonly name: string;
  readonly select: Fragment;
  /** Takes the rows that `select` gave. */
  read(rows: readonly unknown[]): Rows;
  write(rows: Rows): Fragment[];
}

/** Text where the bytes are text, so that the kit can look into it. */
type Cell = string | { readonly hex: string } | null;

const BINARY = /^(bit|(var)?binary|\w*blob|geom\w+|\w*point|\w*linestring|\w*polygon|vector)$/;

/** `fixed` are columns that are read as 0. */
export function plainTable(label: string, columns: readonly Column[], fixed: readonly string[] = []): Table {
  const table = raw(quoted(columns[0]!.table));
  const selected = columns.map(({ name, type }, at) => {
    // MySQL prints a FLOAT with six digits, which would not give it back.
    const value = fixed.includes(name) ? '0' : `${quoted(name)}${type === 'float' ? ' + 0e0' : ''}`;
    return raw(`${value} AS 'c${at}:bytes'`);
  });
  const literalOf = (cell: Cell, at: number): Value => {
    if (cell === null) return null;
    const bytes = typeof cell === 'string' ? Buffer.from(cell) : Buffer.from(cell.hex, 'hex');
    return BINARY.test(columns[at]!.type) ? bytes : sql`_utf8mb4 ${bytes}`;
  };
  return {
    name: label,
    select: sql`SELECT ${selected} FROM ${table}`,
    read(rows): Rows {
      const texts = rows.map((row) => JSON.stringify(Object.values(row as Record<string, Buffer | null>).map(cellOf)));
      return texts.length === 0 ? null : `[${texts.sort().join()}]`;
    },
    write: (rows) => [
      sql`DELETE FROM ${table}`,
      ...inChunks(
        (JSON.parse(rows ?? '[]') as Cell[][]).map((cells) => tuple(cells.map(literalOf))),
        (values) => sql`INSERT INTO ${table} (${columns.map(({ name }) => raw(quoted(name)))}) VALUES ${values}`,
      ),
    ],
  };
}

function cellOf(bytes: Buffer | null): Cell {
  return bytes && (isUtf8(bytes) ? bytes.toString() : { hex: bytes.toString('hex') });
}

type StoredJobRow = JobRow &
  Record<'subscription' | 'topic' | 'key', string | null> &
  Record<'seq' | 'crashes', number> & { optional: boolean | null };

/** It has the fields that Postgres's has, which is what the kit reads. */
export function jobsTable(schema: string): Table {
  const timeOf = (text: string | null): number | null => (text === null ? null : Date.parse(text));
  const bytesOf = (text: string | null): Buffer | null =>
    text === null ? null : Buffer.from(text.slice('\\x'.length), 'hex');
  const rowOf = (job: StoredJobRow): Fragment =>
    tuple([
      ...[job.seq, job.kind, job.state, timeOf(job.due_at), job.saga_id, job.lane, job.schedule_id, job.subscription],
      ...[
        job.type,
        job.undoes,
        job.topic,
        job.position,
        bytesOf(job.key),
        bytesOf(job.value),
        JSON.stringify(job.headers),
      ],
      ...[job.started, job.attempts, job.crashes, job.error, job.release, job.optional, timeOf(job.failed_at), 0],
    ]);
  return {
    name: `${schema}.jobs`,
    select: sql`SELECT seq, kind, state, due_at AS 'due_at:date', saga_id, lane, schedule_id, subscription, type, undoes, topic,
      position, CONCAT(CHAR(92), 'x', HEX(message_key)) AS 'key', CONCAT(CHAR(92), 'x', HEX(message_value)) AS value,
      headers AS 'headers:json', started AS 'started:bool', attempts, crashes, error, release_id AS 'release',
      optional AS 'optional:bool', failed_at AS 'failed_at:date' FROM quadrille.jobs ORDER BY seq`,
    read: (rows) => (rows.length === 0 ? null : JSON.stringify(rows)),
    write: (rows) => [
      sql`DELETE FROM quadrille.jobs`,
      ...inChunks(
        (JSON.parse(rows ?? '[]') as StoredJobRow[]).map(rowOf),
        (values) => sql`INSERT INTO quadrille.jobs (seq, kind, state, due_at, saga_id, lane, schedule_id, subscription,
          type, undoes, topic, position, message_key, message_value, headers,
          started, attempts, crashes, error, release_id, optional, failed_at, created_at) VALUES ${values}`,
      ),
    ],
  };
}
