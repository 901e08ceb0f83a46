import type { Pool } from 'pg';
import { SHARDS } from '../../../model/shards.js';
import { changeSchema } from '../migrate.js';
import { forSchema, schemaOf } from '../schema.js';
import { type Sql, sqlOnPool } from '../sql.js';

const TIMEOUT = 60_000;

/** SQL for the argument of the trigger that `set_shards` makes, or null if there is none. It works on every schema. */
export const CHOSEN_SHARDS = `(SELECT substring(encode(tgargs, 'escape') FROM '^[0-9]+')::int FROM pg_trigger
  WHERE tgrelid = $$quadrille.outbox$$::regclass AND tgname = 'choose_shard')`;

/** Never takes shards away, so replicas whose settings differ do not undo each other's work. */
export async function growShards(pool: Pool, wanted: number, mayMigrate: boolean): Promise<void> {
  if (wanted <= SHARDS.length) return;
  const hasEnough = async (sql: Sql): Promise<boolean> =>
    (await sql(`SELECT WHERE ${CHOSEN_SHARDS} >= $1`, [wanted])).length > 0;
  if (await hasEnough(sqlOnPool(pool, TIMEOUT))) return;
  const grow = `SELECT quadrille.set_shards(${wanted})`;
  if (mayMigrate) return changeSchema(pool, async (sql) => ((await hasEnough(sql)) ? undefined : grow));
  throw new Error(
    `The outbox has fewer than the ${wanted} shards of outboxShards. ` +
      `Run "${forSchema(grow, schemaOf(pool))}" as the owner of its tables, or leave the migrate option on.`,
  );
}
