import { randomInt } from 'node:crypto';
import type { System } from '../admin/system.js';
import { begin, column, inEach, type Session } from './session.js';

/** A session that stands for all the services of its database, and is named after the first. */
export interface Shared extends Session {
  /** None for one of the other databases. */
  readonly services: readonly { readonly name: string; readonly schema: string }[];
}

/**
 * Keeps one session for each database that services share. Two URLs may differ and lead to one database, so it asks
 * Postgres: sessions share a database if they see each other's advisory locks in it.
 */
export async function onePerDatabase(system: System, sessions: readonly Session[]): Promise<Shared[]> {
  const ofServices = sessions.filter(({ name }) => system.services.includes(name));
  const key = randomInt(2 ** 31);
  await inEach(ofServices, async (session) => {
    await begin(session.client, 'READ COMMITTED READ ONLY');
    await session.client.query(`SELECT pg_advisory_xact_lock(${key}, ${ofServices.indexOf(session)})`);
  });
  const firsts = await inEach(ofServices, ({ client }) =>
    column(
      client,
      `SELECT min(objid::bigint) FROM pg_locks JOIN pg_database ON database = pg_database.oid
       WHERE locktype = 'advisory' AND classid = ${key} AND objsubid = 2 AND datname = current_database()`,
    ),
  );
  await inEach(ofServices, ({ client }) => client.query('COMMIT'));

  const databases = [...Map.groupBy(ofServices, (_, at) => firsts[at]![0]).values()];
  return [
    ...databases.map((all) => ({ ...all[0]!, services: all.map(({ name, schema }) => ({ name, schema })) })),
    ...sessions.filter((session) => !ofServices.includes(session)).map((session) => ({ ...session, services: [] })),
  ];
}

/** The tables of a service that the configuration leaves out would be copied too, with its events still on their way. */
export async function assertNoneLeftOut({ client, services }: Shared): Promise<void> {
  if (services.length === 0) return;
  const schemas = await column(
    client,
    `SELECT nspname FROM pg_namespace AS n JOIN pg_class ON relnamespace = n.oid
     WHERE relname IN ('services', 'outbox', 'inbox', 'marks', 'pauses') GROUP BY nspname HAVING count(*) = 5`,
  );
  for (const schema of schemas.filter((found) => !services.some((service) => service.schema === found))) {
    const [name] = await column(client, `SELECT name FROM ${client.escapeIdentifier(schema)}.services`);
    if (name === undefined) continue;
    throw new Error(
      `${name} uses it too, in the schema "${schema}". Give ${name} this "database" and "schema" in the ` +
        'configuration, or drop the schema if it is no longer used',
    );
  }
}
