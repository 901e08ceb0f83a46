import { setTimeout as sleep } from 'node:timers/promises';
import type { Pool } from 'pg';
import { isConflict } from './faults.js';
import { MIGRATIONS } from './migrations.js';
import { DEFAULT_SCHEMA, forSchema, LOCK_SPACE, schemaOf } from './schema.js';
import { inTransaction, type Sql, sqlOnPool } from './sql.js';

const TIMEOUT = 300_000;
const RETRY_INTERVAL = 1000;
const OLDEST_POSTGRES = 14;

const MIGRATION_LOCK = -1;

const VERSIONS_TABLE = `CREATE TABLE quadrille.migrations (
  version integer PRIMARY KEY,
  applied_at timestamptz NOT NULL DEFAULT now()
);`;

/** The SQL that takes the `quadrille` schema from a version to the latest, for teams that migrate by hand. */
export function migrationSql(fromVersion = 0, schema = DEFAULT_SCHEMA): string {
  const steps = MIGRATIONS.map((sql, at) => `${sql}\nINSERT INTO quadrille.migrations VALUES (${at + 1});\n`);
  // IF NOT EXISTS would ask for the right to create a schema even where one is ready.
  const create = `DO $$ BEGIN IF to_regnamespace('"${schema}"') IS NULL THEN CREATE SCHEMA "${schema}"; END IF; END $$;`;
  const start = fromVersion === 0 ? `${create}\n\n${VERSIONS_TABLE}\n` : '';
  return forSchema(start + steps.slice(fromVersion).join(''), schema);
}

/** 0 when there is no schema yet. */
export async function schemaVersion(sql: Sql): Promise<number> {
  const tables = await sql('SELECT WHERE to_regclass($$quadrille.migrations$$) IS NOT NULL');
  if (tables.length === 0) return 0;
  const [row] = await sql<{ version: number | null }>('SELECT max(version) AS version FROM quadrille.migrations');
  return row?.version ?? 0;
}

/** Safe when replicas start together. A newer schema is left alone, so that a rolling update can run both versions. */
export async function migrate(pool: Pool): Promise<void> {
  await assertSupported(pool);
  for (const until = performance.now() + TIMEOUT; ; await sleep(RETRY_INTERVAL)) {
    try {
      return await inTransaction(pool, TIMEOUT, async (sql) => {
        await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, ${MIGRATION_LOCK})`);
        const version = await schemaVersion(sql);
        // Running replicas queue behind a statement that waits for their table, so it tries again rather than wait long.
        if (version < MIGRATIONS.length)
          await sql(`SET LOCAL lock_timeout = 500; ${migrationSql(version, schemaOf(pool))}`);
      });
    } catch (error) {
      if (!isConflict(error) || performance.now() > until) throw error;
    }
  }
}

async function assertSupported(pool: Pool): Promise<void> {
  const sql = sqlOnPool(pool, TIMEOUT);
  const [{ major }] = (await sql(`SELECT current_setting('server_version_num')::int / 10000 AS major`)) as [
    { major: number },
  ];
  if (major < OLDEST_POSTGRES)
    throw new Error(`Quadrille needs Postgres ${OLDEST_POSTGRES} or later, and this is ${major}.`);
}

export async function assertMigrated(pool: Pool): Promise<void> {
  await assertSupported(pool);
  const version = await schemaVersion(sqlOnPool(pool, TIMEOUT));
  if (version >= MIGRATIONS.length) return;
  const schema = schemaOf(pool);
  const flag = schema === DEFAULT_SCHEMA ? '' : ` --schema ${schema}`;
  throw new Error(
    `The ${schema} schema is at version ${version} and this library needs ${MIGRATIONS.length}. ` +
      `Run the SQL that "quadrille sql --from ${version}${flag}" prints, or leave the migrate option on.`,
  );
}
