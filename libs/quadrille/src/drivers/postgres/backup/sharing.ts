import type { PoolClient } from 'pg';
import { begin, column } from './queries.js';

/*
 * Two URLs may differ and lead to one database, so only Postgres can tell which services share one. An advisory lock
 * belongs to a database: each connection takes one with its own number, and those that share a database see each other's.
 */

/** Leaves a transaction open, whose end takes the number away again. */
export async function showNumber(client: PoolClient, key: number, number: number): Promise<void> {
  await begin(client, 'READ COMMITTED READ ONLY');
  await client.query(`SELECT pg_advisory_xact_lock(${key}, ${number})`);
}

export async function lowestNumber(client: PoolClient, key: number): Promise<number> {
  const [lowest] = await column(
    client,
    `SELECT min(objid::bigint) FROM pg_locks JOIN pg_database ON database = pg_database.oid
     WHERE locktype = 'advisory' AND classid = ${key} AND objsubid = 2 AND datname = current_database()`,
  );
  return Number(lowest);
}

/**
 * Rejects if a service has the library's tables in a schema other than the `known` ones. Its data would be copied too,
 * but no pause would have waited for its events.
 */
export async function assertNoOtherService(client: PoolClient, known: readonly string[]): Promise<void> {
  const schemas = await column(
    client,
    `SELECT nspname FROM pg_namespace AS n JOIN pg_class ON relnamespace = n.oid
     WHERE relname IN ('services', 'outbox', 'inbox', 'marks', 'pauses') GROUP BY nspname HAVING count(*) = 5`,
  );
  for (const schema of schemas.filter((found) => !known.includes(found))) {
    const [name] = await column(client, `SELECT name FROM ${client.escapeIdentifier(schema)}.services`);
    if (name === undefined) continue;
    throw new Error(
      `${name} uses it too, in the schema "${schema}". Give ${name} this "database" and "schema" in the ` +
        'configuration, or drop the schema if it is no longer used',
    );
  }
}
