import { Supervisor } from '#tools/processes/supervisor.js';
import { type Postgres, startPostgres } from '#tools/servers/postgres.js';
import pg from 'pg';
import { eventually } from '../../../../test/support/eventually.js';
import { DATABASES } from '../marketplace/apps.js';
import { provideDatabases } from '../marketplace/databases.js';

let supervisor: Supervisor;
let postgres: Postgres;

async function query(url: string, sql: string) {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

beforeAll(async () => {
  supervisor = await Supervisor.open();
  postgres = await startPostgres(supervisor);
});

afterAll(() => supervisor.close());

it('comes back from a crash at the same address with its data, even when a backend outlives it', async () => {
  await query(postgres.url, 'CREATE TABLE kept AS SELECT 1 AS one');
  const busy = query(postgres.url, `DO $$ BEGIN WHILE clock_timestamp() < now() + '2 s' LOOP END LOOP; END $$`).catch(
    () => [],
  );
  await eventually(async () => {
    expect(await query(postgres.url, "SELECT FROM pg_stat_activity WHERE query LIKE 'DO %'")).toHaveLength(1);
  });

  await postgres.kill();
  await postgres.start();
  await busy;
  expect(await query(postgres.url, 'TABLE kept')).toEqual([{ one: 1 }]);
});

it('lets nobody in without the password', async () => {
  const guess = Object.assign(new URL(postgres.url), { password: 'postgres' });
  await expect(query(guess.href, 'SELECT')).rejects.toThrow('password authentication failed');
});

it("makes the services' databases, twice over, through a user who is no superuser", async () => {
  await query(postgres.url, "CREATE ROLE managed LOGIN CREATEROLE CREATEDB PASSWORD 'managed'");
  const managed = Object.assign(new URL(postgres.url), { username: 'managed', password: 'managed' }).href;

  await provideDatabases(managed, 'shop_', () => 'first');
  const { databases: urls } = await provideDatabases(managed, 'shop_', () => 'second');
  expect(Object.keys(urls)).toEqual(DATABASES);
  expect(await query(urls.order!, 'SELECT current_user')).toEqual([{ current_user: 'shop_order' }]);
});
