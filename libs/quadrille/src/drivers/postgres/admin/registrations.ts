import type { Registration } from '../../../model/registration.js';
import { NeverStarted } from '../../../ports/admin-store.js';
import { describe } from '../../../util/errors.js';
import { neverStarted, ownRegistration } from '../../sql/registration.js';
import type { Sql } from '../sql.js';

/** The prefix is read through JSON, because version 1 of the schema has no such column. */
const SERVICES = `SELECT name, relay, groups, to_json(services) ->> 'prefix' AS prefix FROM quadrille.services`;

export async function findRegistration(sql: Sql, service: string): Promise<Registration | undefined> {
  const rows = await sql<Registration & { name: string }>(SERVICES).catch((error: unknown) => {
    const [, schema] = /^relation "(\w+)\.services" does not exist/.exec(describe(error)) ?? [];
    throw schema ? new NeverStarted(`it has no ${schema} schema yet`, { cause: error }) : error;
  });
  return ownRegistration(rows, service);
}

export async function readRegistration(sql: Sql, service: string): Promise<Registration> {
  return (await findRegistration(sql, service)) ?? neverStarted(service);
}
