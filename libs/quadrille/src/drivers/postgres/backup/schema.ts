import type { PoolClient } from 'pg';
import { EXTENSION_DATA, OBJECTS, RELATIONS } from './catalog.js';
import { column } from './queries.js';
import { AFTER_ROWS, BEFORE_ROWS, EXTRAS } from './statements.js';

/** Statements to run before and after the rows are loaded. */
export interface SchemaStatements {
  readonly before: string[];
  readonly after: string[];
}

/**
 * Functions' bodies count on the search path that the database is used with. Postgres also leaves some operators
 * unqualified, as in `IS DISTINCT FROM`, and those may be an extension's.
 */
const SEARCH_PATH = `SET LOCAL search_path TO DEFAULT;
  SELECT 'SET LOCAL search_path = ' || pg_catalog.concat_ws(', ', 'pg_catalog', (
    SELECT pg_catalog.string_agg(pg_catalog.quote_ident(name), ', ')
    FROM pg_catalog.unnest(pg_catalog.current_schemas(false) || ARRAY(
      SELECT DISTINCT nspname FROM pg_catalog.pg_namespace AS n JOIN pg_catalog.pg_extension ON extnamespace = n.oid)) AS name
    WHERE name !~ '^pg_'));
  SET LOCAL search_path = ''`;

export async function readSchema(client: PoolClient): Promise<SchemaStatements> {
  const statementsOf = async (queries: readonly string[]): Promise<string[]> => {
    const statements: string[][] = [];
    for (const query of queries) statements.push(await column(client, query));
    return statements.flat();
  };
  // Sequences are outside any snapshot. Read after it, they can only be ahead of its rows.
  const sequences = await column(
    client,
    `SELECT format('SELECT format(%L, %L, last_value, is_called) FROM %s', 'SELECT setval(%L, %s, %L)', name, name)
     FROM (SELECT name, oid FROM ${RELATIONS} AS r WHERE relkind = 'S'
           UNION SELECT name, oid FROM ${EXTENSION_DATA} AS data WHERE relkind = 'S' AND readable
           UNION SELECT objid::regclass::text, objid FROM pg_depend JOIN pg_sequence ON seqrelid = objid
           JOIN ${RELATIONS} AS r ON r.oid = refobjid WHERE classid = r.tableoid AND refclassid = r.tableoid) AS sequences
     ORDER BY oid`,
  );
  return {
    before: await statementsOf([SEARCH_PATH, ...BEFORE_ROWS]),
    after: await statementsOf([...sequences, ...AFTER_ROWS, ...EXTRAS]),
  };
}

/** A few of the things that the database holds. Extensions and empty schemas do not count. */
export function contentsOf(client: PoolClient): Promise<string[]> {
  return column(
    client,
    `SELECT pg_describe_object(classid, objid, 0) FROM ${OBJECTS} AS objects ORDER BY objid LIMIT 3`,
  );
}
