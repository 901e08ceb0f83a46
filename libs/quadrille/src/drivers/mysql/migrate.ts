import { DEFAULT_SCHEMA } from '../../model/names.js';
import type { Database } from './database.js';
import { ERRNO, errnoOf } from './faults.js';
import { type Fragment, sql } from './fragment.js';
import { MIGRATIONS, MIGRATIONS_TABLE } from './migrations.js';
import type { Sql } from './sql.js';
import { Tables } from './tables.js';

const TIMEOUT = 300_000;

/** A version is recorded after its last statement, so one that was cut short runs again from its first. */
function statementsFrom(version: number): Fragment[] {
  const steps = MIGRATIONS.map((statements, at) => [
    ...statements,
    sql`INSERT INTO quadrille.migrations VALUES (${at + 1}, quadrille.now()) ON DUPLICATE KEY UPDATE version = version`,
  ]);
  return [...(version === 0 ? [MIGRATIONS_TABLE] : []), ...steps.slice(version).flat()];
}

/** The SQL that takes the library's tables from a version to the latest. It can be run again, also after a failure. */
export function migrationSql(fromVersion = 0, schema = DEFAULT_SCHEMA): string {
  const tables = new Tables('', schema);
  return statementsFrom(fromVersion)
    .map((statement) => `${tables.render(statement)};\n`)
    .join('\n');
}

/** 0 when there are no tables yet. */
export async function schemaVersion(db: Sql): Promise<number> {
  try {
    return (
      (await db.row<{ version: number | null }>(sql`SELECT MAX(version) AS version FROM quadrille.migrations`))
        .version ?? 0
    );
  } catch (error) {
    if (errnoOf(error) === ERRNO.noSuchTable) return 0;
    throw error;
  }
}

/** Safe when replicas start together. A newer schema is left alone, so that a rolling update can run both versions. */
export async function migrate(database: Database): Promise<void> {
  if ((await schemaVersion(database)) >= MIGRATIONS.length) return;
  await database.withLock('task', 'migration', async (db) => db.run(statementsFrom(await schemaVersion(db))), TIMEOUT);
}

export async function assertMigrated(database: Database): Promise<void> {
  const version = await schemaVersion(database);
  if (version >= MIGRATIONS.length) return;
  const { schema } = database.tables;
  const flag = schema === DEFAULT_SCHEMA ? '' : ` --schema ${schema}`;
  throw new Error(
    `The ${schema}_ tables are at version ${version} and this library needs ${MIGRATIONS.length}. ` +
      `Run the SQL that "quadrille sql --dialect mysql --from ${version}${flag}" prints, or leave the migrate option on.`,
  );
}
