import { LOCK_SPACE } from '../../drivers/postgres/schema.js';
import type { Sql } from '../../drivers/postgres/sql.js';
import type { Settings } from '../../model/settings.js';
import type { Warnings } from '../../util/warnings.js';

const OWNERSHIP_LOCK = -3;

/**
 * Refuses a schema that is another service's: each would take the other's events for repeats, and run its jobs. Call
 * in the transaction that registers the service.
 */
export async function assertOwner(sql: Sql, { service, schema }: Settings, warnings: Warnings): Promise<void> {
  await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, ${OWNERSHIP_LOCK})`);
  const services = await sql<{ name: string; running: boolean }>(
    `SELECT name, EXISTS (
       SELECT FROM quadrille.replicas WHERE service = name AND NOT stopped AND expires_at > quadrille.now()) AS running
     FROM quadrille.services ORDER BY running DESC, name`,
  );
  const other = services.find(({ name }) => name !== service);
  if (!other) return;
  const advice =
    `Give ${service} a database of its own, or another "schema". If ${other.name} is only its former name, stop that, ` +
    `and run: DELETE FROM "${schema}".services WHERE name = '${other.name}'`;
  // The first release let a second name register, and that may have been no more than a renaming.
  if (other.running || !services.some(({ name }) => name === service)) {
    throw new Error(
      `${service} cannot use the schema "${schema}" of this database: it belongs to ${other.name}. ${advice}`,
    );
  }
  warnings.once(
    'owner',
    `${other.name} has also used the schema "${schema}". If both run, each loses events. ${advice}`,
  );
}
