import type { Registration } from '../../../model/registration.js';
import { NeverStarted } from '../../../ports/admin-store.js';
import { describe } from '../../../util/errors.js';
import type { Sql } from '../sql.js';

/** The prefix is read through JSON, because version 1 of the schema has no such column. */
const SERVICES = `SELECT name, relay, groups, to_json(services) ->> 'prefix' AS prefix FROM quadrille.services`;

export async function findRegistration(sql: Sql, service: string): Promise<Registration | undefined> {
  const rows = await sql<Registration & { name: string }>(SERVICES).catch((error: unknown) => {
    const [, schema] = /^relation "(\w+)\.services" does not exist/.exec(describe(error)) ?? [];
    throw schema ? new NeverStarted(`it has no ${schema} schema yet`, { cause: error }) : error;
  });
  const own = rows.find(({ name }) => name === service);
  if (!own && rows[0]) throw new Error(`it belongs to ${rows[0].name}`);
  return own && { relay: own.relay, groups: own.groups, prefix: own.prefix };
}

export async function readRegistration(sql: Sql, service: string): Promise<Registration> {
  const own = await findRegistration(sql, service);
  if (own) return own;
  throw new NeverStarted(`${service} has never started on it`);
}
