import type { FieldPacket, ResultSetHeader } from 'mysql2';

/** What came of one statement. */
export interface Result<Row = unknown> {
  readonly rows: Row[];
  readonly affectedRows: number;
  /** The server's flags. They come only with a statement that gives no rows, and are otherwise 0. */
  readonly status: number;
}

export const STATUS = { inTransaction: 1, autocommit: 2, sessionChanged: 1 << 14 };

/** Asks mysql2 for each value's bytes, whatever the application has chosen for its own queries. */
export const RAW = {
  rowsAsArray: true,
  nestTables: false,
  namedPlaceholders: false,
  typeCast: (field: { buffer(): Buffer | null }): Buffer | null => field.buffer(),
};

/** The protocol's codes for DECIMAL, the integers, FLOAT and DOUBLE. */
const NUMERIC = new Set([0, 1, 2, 3, 4, 5, 8, 9, 246]);

/** A column is read as a number or as text, unless its name says otherwise, as in `due_at AS 'dueAt:date'`. */
const DECODERS: Record<string, (bytes: Buffer) => unknown> = {
  text: (bytes) => bytes.toString(),
  number: (bytes) => Number(bytes.toString()),
  bool: (bytes) => bytes.toString() !== '0',
  date: (bytes) => new Date(Number(bytes.toString())),
  json: (bytes) => JSON.parse(bytes.toString()) as unknown,
  bytes: (bytes) => Buffer.from(bytes),
};

/** `answer` and `fields` are those of one statement, sent with `RAW`. */
export function resultOf(answer: unknown, fields?: FieldPacket[]): Result {
  if (!fields) {
    const { affectedRows, serverStatus } = answer as ResultSetHeader;
    return { rows: [], affectedRows: Number(affectedRows), status: serverStatus };
  }
  const columns = fields.map(({ name: label, columnType }) => {
    const [name = '', type = NUMERIC.has(columnType!) ? 'number' : 'text'] = label.split(':');
    return { name, decode: DECODERS[type]! };
  });
  const rows = (answer as (Buffer | null)[][]).map((values) => {
    const row: Record<string, unknown> = {};
    columns.forEach(({ name, decode }, at) => (row[name] = values[at] && decode(values[at])));
    return row;
  });
  return { rows, affectedRows: 0, status: 0 };
}
