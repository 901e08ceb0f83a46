import type { CustomTypesConfig, PoolClient } from 'pg';

/**
 * Whatever the server's and the role's settings are, these make the rest of a transaction:
 *
 * - write values as text that any server reads back the same, and names with their schemas;
 * - fail on a table with row-level security, rather than copy only the rows that a policy lets through;
 * - run with no time limit, except on a wait for a lock.
 *
 * None of them takes the transaction's snapshot, which a backup must leave until publishing is paused.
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

/** `mode` is what follows ISOLATION LEVEL. */
export async function begin(client: PoolClient, mode: string): Promise<void> {
  const [version] = await column(client, `BEGIN ISOLATION LEVEL ${mode}; ${SETTINGS} SHOW server_version_num`);
  if (Number(version) >= 170_000) await client.query('SET LOCAL transaction_timeout = 0');
}

/** Overrides whatever parsers the application has given `pg`. */
const AS_TEXT = { getTypeParser: () => String } as CustomTypesConfig;

/** The first column of each row, as text. */
export async function column(client: PoolClient, text: string): Promise<string[]> {
  const results = [await client.query<[string]>({ text, rowMode: 'array', types: AS_TEXT })].flat();
  return results.flatMap(({ rows }) => rows.map(([value]) => value));
}

export async function rowsOf<Row>(client: PoolClient, text: string): Promise<Row[]> {
  return (await column(client, `SELECT to_json(found) FROM (${text}) AS found`)).map((json) => JSON.parse(json) as Row);
}
