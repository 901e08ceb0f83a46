// What `quadrille sql` prints, as a migration tool runs it. Prisma's and Drizzle's own tools are in test/packaging.
import pg from 'pg';
import { migrationSql } from '../../libs/quadrille/src/drivers/postgres/migrate.js';
import { MIGRATIONS } from '../../libs/quadrille/src/drivers/postgres/migrations.js';
import { createDatabase } from '../support/servers.js';

const VERSIONS = MIGRATIONS.map((_, at) => ({ version: at + 1 }));

let pool: pg.Pool;
beforeEach(async () => void (pool = new pg.Pool({ connectionString: await createDatabase() })));
afterEach(() => pool.end());

const rows = async (sql: string) => (await pool.query(sql)).rows;
const versions = (schema = 'quadrille') => rows(`SELECT version FROM "${schema}".migrations ORDER BY 1`);

const installFirstVersion = () =>
  pool.query(`
    CREATE SCHEMA quadrille;
    CREATE TABLE quadrille.migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now());
    ${MIGRATIONS[0]}
    INSERT INTO quadrille.migrations VALUES (1);`);

it.each(['quadrille', 'user'])('can be run again over the schema %s, and keeps its rows', async (schema) => {
  await pool.query(migrationSql(0, schema));
  await pool.query(`INSERT INTO "${schema}".inbox (id, source) VALUES ('first', 'orders')`);
  await pool.query(migrationSql(0, schema));
  await pool.query(migrationSql(1, schema));
  expect(await versions(schema)).toEqual(VERSIONS);
  expect(await rows(`SELECT id FROM "${schema}".inbox`)).toEqual([{ id: 'first' }]);
});

it.each([0, 1])('adds only the versions that are missing, when printed from %i', async (from) => {
  await installFirstVersion();
  await pool.query(migrationSql(from));
  expect(await versions()).toEqual(VERSIONS);
});

it('can be run from several connections at once', async () => {
  await Promise.all([1, 2, 3, 4].map(() => pool.query(migrationSql())));
  expect(await versions()).toEqual(VERSIONS);
});

it('is one statement, which a tool may prepare', async () => {
  await pool.query({ name: 'migration', text: migrationSql() });
  expect(await versions()).toEqual(VERSIONS);
});

it("rolls back with the tool's transaction", async () => {
  await pool.query(`BEGIN; ${migrationSql()} ROLLBACK`);
  expect(await rows(`SELECT to_regnamespace('quadrille') AS schema`)).toEqual([{ schema: null }]);
});

it('refuses a database that is older than --from says', async () => {
  const refusal = 'needs version 1 of the quadrille schema. Print it again without --from.';
  await expect(pool.query(migrationSql(1))).rejects.toThrow(refusal);
  await pool.query('CREATE SCHEMA quadrille; CREATE TABLE quadrille.migrations (version integer)');
  await expect(pool.query(migrationSql(1))).rejects.toThrow(refusal);
});
