import type { CustomTypesConfig, Pool, PoolClient } from 'pg';
import { schemaOf } from '../../drivers/postgres/schema.js';
import { allOf, namingDatabase } from '../admin/system.js';
import { succeedsWithin } from '../../util/waiting.js';

/** One connection, held for the whole of a backup or restore. */
export interface Session {
  readonly name: string;
  readonly client: PoolClient;
  /** Where a service has the library's tables. */
  readonly schema: string;
}

/**
 * For the rest of a transaction: values as text that any server reads back the same, names in full, an error rather
 * than rows that a policy hides, and no time limit. None of it takes a snapshot.
 */
const SETTINGS = Object.entries({
  statement_timeout: 0,
  search_path: "''",
  quote_all_identifiers: 'off',
  array_nulls: 'on',
  transform_null_equals: 'off',
  bytea_output: 'hex',
  default_table_access_method: 'heap',
  jit: 'off',
  client_encoding: 'UTF8',
  standard_conforming_strings: 'on',
  datestyle: 'ISO',
  intervalstyle: 'postgres',
  timezone: 'UTC',
  extra_float_digits: 3,
  lc_monetary: "'C'",
  xmloption: 'content',
  row_security: 'off',
  check_function_bodies: 'off',
  idle_in_transaction_session_timeout: 0,
  lock_timeout: "'1min'",
})
  .map(([name, value]) => `SET LOCAL ${name} = ${value};`)
  .join(' ');

export async function begin(client: PoolClient, mode: string): Promise<void> {
  const [version] = await column(client, `BEGIN ISOLATION LEVEL ${mode}; ${SETTINGS} SHOW server_version_num`);
  if (Number(version) >= 170_000) await client.query('SET LOCAL transaction_timeout = 0');
}

/** Whatever parsers the application has given `pg`. */
const AS_TEXT = { getTypeParser: () => String } as CustomTypesConfig;

/** The first column of each row, as text. */
export async function column(client: PoolClient, text: string): Promise<string[]> {
  const results = [await client.query<[string]>({ text, rowMode: 'array', types: AS_TEXT })].flat();
  return results.flatMap(({ rows }) => rows.map(([value]) => value));
}

export async function rowsOf<Row>(client: PoolClient, text: string): Promise<Row[]> {
  return (await column(client, `SELECT to_json(found) FROM (${text}) AS found`)).map((json) => JSON.parse(json) as Row);
}

/** Lends a session on each database. They are closed afterwards, or on the signal, which rolls back what is open. */
export async function withSessions<T>(
  pools: ReadonlyMap<string, Pool>,
  signal: AbortSignal | undefined,
  use: (sessions: Session[]) => Promise<T>,
): Promise<T> {
  const open = new Set<PoolClient>();
  const ended: Promise<void>[] = [];
  const close = (): void => {
    for (const client of open) client.release(true);
    open.clear();
  };
  signal?.addEventListener('abort', close);
  try {
    const sessions = await allOf(
      [...pools].map(async ([name, pool]) => {
        const client = await namingDatabase(name, pool.connect());
        open.add(client.on('error', () => undefined)); // The next statement reports it.
        ended.push(new Promise((resolve) => client.once('end', resolve)));
        return { name, client, schema: schemaOf(pool) };
      }),
    );
    signal?.throwIfAborted();
    return await use(sessions);
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener('abort', close);
    close();
    await succeedsWithin(5000, Promise.all(ended)); // So that a second try finds the locks free.
  }
}

/** Side by side, namingDatabase the database in any error. */
export function inEach<S extends Session, T>(sessions: readonly S[], use: (session: S) => Promise<T>): Promise<T[]> {
  return allOf(sessions.map((session) => namingDatabase(session.name, use(session))));
}
