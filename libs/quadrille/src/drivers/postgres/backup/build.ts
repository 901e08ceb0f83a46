import type { PoolClient } from 'pg';
import { describe } from '../../../util/errors.js';
import { madeByUsers, RELATIONS } from './catalog.js';
import { column } from './queries.js';
import type { SchemaStatements } from './schema.js';
import { OPTIONAL } from './statements.js';

/** The SQLSTATEs that are about the server, and not about the statement: no later try would do better. */
const FATAL = /^(08|25|40|53|55P03|57|58|XX)/;
const ORPHANS = '23503';

/** For backups of the first release, which set no search path. Their functions may count on the usual one. */
const USUAL_PATH = `SET LOCAL search_path TO DEFAULT;
  SELECT pg_catalog.set_config('search_path', pg_catalog.current_setting('search_path') || ', public', true)`;

interface FailedStatement {
  readonly statement: string;
  readonly error: Error & { code: string };
}

/** Builds the schema around `loadRows`. Resolves to what could not be made as it was. */
export async function buildSchema(
  client: PoolClient,
  schema: SchemaStatements,
  loadRows: () => Promise<void>,
): Promise<string[]> {
  const isOptional = (statement: string): boolean => statement.startsWith(OPTIONAL);
  await client.query(USUAL_PATH);
  const early = await runWhatCan(client, schema.before);
  const missing = early.find(({ statement }) => /^CREATE (UNLOGGED )?TABLE /.test(statement));
  // The first failure is the cause, such as an extension that this server lacks.
  if (missing) throw explained(early.find(({ statement }) => !isOptional(statement)) ?? missing);
  await loadRows();

  const rest = [...early.map(({ statement }) => statement), ...schema.after];
  const stuck = await runWhatCan(
    client,
    rest.filter((statement) => !isOptional(statement)),
  );
  const warnings = stuck.length > 0 ? await withFunctionsPinned(client, () => runOrWorkAround(client, stuck)) : [];
  for (const { statement, error } of await runWhatCan(client, rest.filter(isOptional))) {
    warnings.push(`this was left out (${describe(error)}): ${shortened(statement.slice(OPTIONAL.length))}`);
  }
  const tables = await column(client, `SELECT name FROM ${RELATIONS} AS r WHERE relkind IN ('r', 'm')`);
  if (tables.length > 0) await attempt(client, `ANALYZE ${tables.join(', ')}`); // Only for speed, so it may fail.
  return warnings;
}

/** Runs statements in order, putting off any that fails: a later one may make what it needs. Resolves to the rest. */
async function runWhatCan(client: PoolClient, statements: readonly string[]): Promise<FailedStatement[]> {
  for (let left = statements; ;) {
    const failures: FailedStatement[] = [];
    for (const statement of left) failures.push(...(await attempt(client, statement)));
    if (failures.length === left.length) return failures;
    left = failures.map(({ statement }) => statement);
  }
}

/** Resolves to no failure, or one. */
async function attempt(client: PoolClient, statement: string): Promise<FailedStatement[]> {
  try {
    await client.query(`SAVEPOINT statement; ${statement}; RELEASE statement`);
    return [];
  } catch (thrown) {
    const failure = { statement, error: thrown as FailedStatement['error'] };
    if (!('severity' in failure.error) || FATAL.test(failure.error.code)) throw explained(failure);
    await client.query('ROLLBACK TO statement; RELEASE statement');
    return [failure];
  }
}

/**
 * Rows can fail a constraint that they once passed, as when a check looks at the clock, and a materialized view's query
 * can fail on the rows of today. Neither is a reason to restore nothing.
 */
async function runOrWorkAround(client: PoolClient, stuck: readonly FailedStatement[]): Promise<string[]> {
  const warnings: string[] = [];
  for (let left = stuck; left.length > 0;) {
    const failures = await runWhatCan(
      client,
      left.map(({ statement }) => statement),
    );
    const still: FailedStatement[] = [];
    for (const failure of failures) {
      const warning = await workAround(client, failure);
      if (warning === undefined) still.push(failure);
      else warnings.push(`${warning} (${describe(failure.error)}): ${shortened(failure.statement)}`);
    }
    if (still[0] && still.length === failures.length) throw explained(still[0]);
    left = still;
  }
  return warnings;
}

/** Resolves to what it did in place of the statement, if anything will do. */
async function workAround(client: PoolClient, { statement, error }: FailedStatement): Promise<string | undefined> {
  const worksWith = async (ending: string): Promise<boolean> =>
    (await attempt(client, statement + ending)).length === 0;
  if (/^ALTER (TABLE|DOMAIN) .* ADD CONSTRAINT /s.test(statement)) {
    if (await worksWith(' NOT VALID')) return 'this is NOT VALID, and binds only new rows';
    // Before Postgres 18, a partitioned table can have no such foreign key.
    if (error.code === ORPHANS) return 'this was left out';
  }
  const isRefresh = statement.startsWith('REFRESH MATERIALIZED VIEW ');
  if (isRefresh || (statement.startsWith('CREATE MATERIALIZED VIEW ') && (await worksWith(' WITH NO DATA')))) {
    return 'this view has no rows until it is refreshed';
  }
  return undefined;
}

/** Since Postgres 17, functions run with no search path while an index is built or a view refreshed, unless they set one. */
async function withFunctionsPinned<T>(client: PoolClient, work: () => Promise<T>): Promise<T> {
  const functions = await column(
    client,
    `SELECT (pg_identify_object('pg_proc'::regclass, oid, 0)).identity FROM ${madeByUsers('pg_proc')} AS own
     WHERE prokind = 'f' AND pg_has_role(proowner, 'USAGE')
       AND NOT EXISTS (SELECT FROM unnest(proconfig) AS setting WHERE starts_with(setting, 'search_path='))`,
  );
  for (const name of functions) await client.query(`ALTER FUNCTION ${name} SET search_path FROM CURRENT`);
  const result = await work();
  for (const name of functions) await client.query(`ALTER FUNCTION ${name} RESET search_path`);
  return result;
}

function explained({ statement, error }: FailedStatement): Error {
  const { hint } = error as { hint?: string };
  return new Error(`${shortened(statement)} failed: ${describe(error)}${hint ? `. ${hint}` : ''}`, { cause: error });
}

function shortened(statement: string): string {
  const line = statement.replace(/\s+/g, ' ').trim();
  return line.length > 160 ? `${line.slice(0, 159)}…` : line;
}
