import { setTimeout as sleep } from 'node:timers/promises';
import type { Pool } from 'pg';
import { DEFAULT_SCHEMA } from '../../model/names.js';
import { isConflict } from './faults.js';
import { MIGRATIONS } from './migrations.js';
import { forSchema, LOCK_SPACE, schemaOf } from './schema.js';
import { inTransaction, type Sql, sqlOnPool } from './sql.js';

const TIMEOUT = 300_000;
const RETRY_INTERVAL = 1000;
const OLDEST_POSTGRES = 14;

const MIGRATION_LOCK = -1;

/**
 * The SQL that takes the `quadrille` schema from a version to the latest. It skips the versions that the database has,
 * because migration tools replay their history, and a service may have migrated first. It is one statement, so that it
 * is atomic and holds the lock whether or not the tool that runs it begins a transaction.
 */
export function migrationSql(fromVersion = 0, schema = DEFAULT_SCHEMA): string {
  const steps = MIGRATIONS.map((sql, at) => versionSql(at + 1, sql)).slice(fromVersion);
  if (steps.length === 0) return '';
  const script = `DO $migrate$ BEGIN
PERFORM pg_advisory_xact_lock(${LOCK_SPACE}, ${MIGRATION_LOCK});

${fromVersion === 0 ? creationSql(schema) : requirementSql(fromVersion, schema)}

${steps.join('\n\n')}
END $migrate$;
`;
  return forSchema(script, schema);
}

/** IF NOT EXISTS would ask for the right to create things even where they are ready. */
function creationSql(schema: string): string {
  return `IF to_regnamespace('"${schema}"') IS NULL THEN CREATE SCHEMA "${schema}"; END IF;
IF to_regclass($$quadrille.migrations$$) IS NULL THEN
  CREATE TABLE quadrille.migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now());
END IF;`;
}

function requirementSql(version: number, schema: string): string {
  const refuse = `RAISE 'This SQL needs version ${version} of the ${schema} schema. Print it again without --from.';`;
  return `IF to_regclass($$quadrille.migrations$$) IS NULL THEN
  ${refuse}
ELSIF NOT EXISTS (SELECT FROM quadrille.migrations WHERE version >= ${version}) THEN
  ${refuse}
END IF;`;
}

/** Through EXECUTE, a migration is read as plain SQL and not as PL/pgSQL. */
function versionSql(version: number, sql: string): string {
  return `IF NOT EXISTS (SELECT FROM quadrille.migrations WHERE version >= ${version}) THEN EXECUTE $version_${version}$
${sql.trim()}

INSERT INTO quadrille.migrations VALUES (${version});
$version_${version}$; END IF;`;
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
  await changeSchema(pool, async (sql) => {
    const version = await schemaVersion(sql);
    return version < MIGRATIONS.length ? migrationSql(version, schemaOf(pool)) : undefined;
  });
}

/** Runs the SQL that `plan` gives, if any, while no other replica changes the schema. */
export async function changeSchema(pool: Pool, plan: (sql: Sql) => Promise<string | undefined>): Promise<void> {
  for (const until = performance.now() + TIMEOUT; ; await sleep(RETRY_INTERVAL)) {
    try {
      return await inTransaction(pool, TIMEOUT, async (sql) => {
        await sql(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, ${MIGRATION_LOCK})`);
        const change = await plan(sql);
        // Running replicas queue behind a statement that waits for their table, so it tries again rather than wait long.
        if (change !== undefined) await sql(`SET LOCAL lock_timeout = 500; ${change}`);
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
