import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import type { PoolClient } from 'pg';
import copy from 'pg-copy-streams';
import { describe } from '../../../util/errors.js';
import { EXTENSION_DATA, RELATIONS } from './catalog.js';
import { column, rowsOf } from './queries.js';

/** Names are as SQL needs them: quoted, and the table's with its schema. */
export interface Table {
  readonly name: string;
  readonly columns: string[];
}

/** The library's tables whose rows are not copied: they are about topics and a moment that will be gone after a restore. */
const LEFT_EMPTY = ['pauses', 'refusals', 'starts'];

/** The WHERE clause is for an extension's table, which has rows that the extension makes by itself. */
export type SourceTable = Table & { readonly filter: string | null };

/**
 * The tables whose rows a backup holds. `schemas` are the library's. A transaction id means nothing on another server,
 * so the outbox gets new ones.
 */
export function tablesOf(client: PoolClient, schemas: readonly string[]): Promise<SourceTable[]> {
  const isOneOf = (tables: readonly string[]): string => `r.oid IN (SELECT oid FROM pg_class
    WHERE relname = ANY ('{${tables.join()}}') AND relnamespace IN (
      SELECT oid FROM pg_namespace WHERE nspname = ANY ('{${schemas.map((schema) => `"${schema}"`).join()}}')))`;
  return rowsOf<SourceTable>(
    client,
    `SELECT name, filter, ARRAY(
       SELECT quote_ident(attname) FROM pg_attribute
       WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
         AND NOT (attname = 'txid' AND ${isOneOf(['outbox'])})
       ORDER BY attnum) AS columns
     FROM (SELECT oid, name, relkind, NULL AS filter FROM ${RELATIONS} AS own
           UNION ALL SELECT oid, name, relkind, filter FROM ${EXTENSION_DATA} AS data WHERE readable) AS r
     WHERE relkind = 'r' AND NOT ${isOneOf(LEFT_EMPTY)}
     ORDER BY CASE WHEN filter IS NOT NULL THEN oid END, name`,
  );
}

/** Resolves to the number of rows, once they are on the disk. */
export async function saveRows(client: PoolClient, table: SourceTable, path: string): Promise<number> {
  const { name, columns, filter } = table;
  const rows = copy.to(
    `COPY ${filter ? `(SELECT ${columns.join(', ')} FROM ${name} ${filter})` : target(table)} TO STDOUT`,
  );
  const file = createWriteStream(path, { flags: 'wx', mode: 0o600, flush: true });
  await whileConnected(client, name, (signal) =>
    pipeline(client.query(rows), createGzip({ level: 1 }), file, { signal }),
  );
  return rows.rowCount;
}

/**
 * A partition's rows go in through the top table, since they may belong in another partition now: an enum is hashed by
 * its oid, and text is sorted by the database's collation.
 */
export async function loadRows(client: PoolClient, table: Table, path: string): Promise<number> {
  const [root] = await column(client, `SELECT pg_partition_root(${client.escapeLiteral(table.name)})`);
  const rows = copy.from(`COPY ${target({ ...table, name: root ?? table.name })} FROM STDIN`);
  await whileConnected(client, table.name, (signal) =>
    pipeline(createReadStream(path), createGunzip(), client.query(rows), { signal }),
  );
  return rows.rowCount;
}

function target({ name, columns }: Table): string {
  return columns.length > 0 ? `${name} (${columns.join(', ')})` : name;
}

/** A copy that is waiting for the disk would not notice that its connection has gone. */
async function whileConnected(
  client: PoolClient,
  table: string,
  stream: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const lost = new AbortController();
  const abort = (): void => lost.abort(new Error('the connection was lost'));
  client.once('end', abort);
  try {
    await stream(lost.signal);
  } catch (error) {
    const cause = error instanceof Error && error.name === 'AbortError' ? error.cause : error;
    throw new Error(`${table} cannot be copied: ${describe(cause)}`, { cause: error });
  } finally {
    client.off('end', abort);
  }
}
