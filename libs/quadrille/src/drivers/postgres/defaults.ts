import type { Pool } from 'pg';

type Sql = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>;

/** What the library's statements count on. An application may set otherwise for its pool, its role or its database. */
const EXPECTED: Record<string, string> = {
  default_transaction_isolation: 'read committed',
  DateStyle: 'ISO',
  bytea_output: 'hex',
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
};

const DIFFERENCES = `SELECT name FROM pg_settings WHERE ${Object.entries(EXPECTED)
  .map(([name, value]) => `(name = '${name}' AND NOT starts_with(setting, '${value}'))`)
  .join(' OR ')}`;

const BEGIN = /^\s*BEGIN\b[^;]*;?/;
const END = /\b(COMMIT|ROLLBACK)\s*;?\s*$/;

/** For each pool, the statements that put its differences right in a transaction. */
const corrections = new WeakMap<Pool, string>();

/**
 * Runs statements under the expected settings. With a pool that has others, each statement outside a transaction gets
 * one of its own: a setting of the session would reach the application's queries, or a stranger's behind a pooler.
 */
export async function withExpectedSettings(pool: Pool, sql: Sql): Promise<Sql> {
  if (!corrections.has(pool)) {
    const differing = await sql<{ name: string }>(DIFFERENCES);
    corrections.set(pool, differing.map(({ name }) => `SET LOCAL ${name} = '${EXPECTED[name]}';`).join(' '));
  }
  const correction = corrections.get(pool);
  if (!correction) return sql;

  const begin = `BEGIN ISOLATION LEVEL READ COMMITTED; ${correction}`;
  let inTransaction = false;
  return async <Row extends object>(text: string, values?: unknown[]) => {
    if (inTransaction || BEGIN.test(text)) {
      inTransaction = !END.test(text);
      return sql<Row>(text.replace(BEGIN, begin), values);
    }
    await sql(begin);
    const rows = await sql<Row>(text, values);
    await sql('COMMIT');
    return rows;
  };
}
