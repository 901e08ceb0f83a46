import pg from 'pg';
import { backup, restore, statusOf } from 'quadrille/operations';
import { createDatabase, kafkaForTest, postgresUrl, uniqueName } from '../support/servers.js';
import { query, systemOf, tempFolder } from './support/operator.js';
import { scenario } from './support/rig.js';
import { copy, databaseWith, dump, testSchemas } from './support/schemas.js';

testSchemas(17);

const nameOf = (database: string) => new URL(database).pathname.slice(1);

/** The database's URL for a new role, which may do no more than connect. */
async function asNewRole(database: string, role = uniqueName()) {
  await query(postgresUrl(), `CREATE ROLE ${role} LOGIN PASSWORD 'secret'`);
  return { role, url: Object.assign(new URL(database), { username: role, password: 'secret' }).href };
}

test("copies the rows that users have put in an extension's table", async () => {
  const extension = `CREATE EXTENSION citext; CREATE TABLE config (id serial, builtin bool);
    INSERT INTO config (builtin) VALUES (true); ALTER EXTENSION citext ADD TABLE config; ALTER EXTENSION citext ADD SEQUENCE config_id_seq;
    UPDATE pg_extension SET extconfig = ARRAY['config'::regclass, 'config_id_seq'], extcondition = '{WHERE NOT builtin,""}'
    WHERE extname = 'citext';`;
  const source = await databaseWith(`${extension} INSERT INTO config (builtin) VALUES (false)`);
  const target = await databaseWith(extension);
  await copy(source, target);
  expect(
    await query(target, `SELECT id, builtin FROM config UNION ALL SELECT nextval('config_id_seq')::int, NULL`),
  ).toEqual([
    { id: 1, builtin: true },
    { id: 2, builtin: false },
    { id: 3, builtin: null },
  ]);
});

test('restores as a role that only owns a ready-made schema, and says what it had no right to make', async () => {
  const source = await databaseWith('CREATE SCHEMA app; CREATE TABLE app.t AS SELECT 1 AS n; CREATE PUBLICATION feed');
  const target = await createDatabase();
  const { role, url } = await asNewRole(target);
  await query(target, `CREATE SCHEMA app AUTHORIZATION ${role}`);
  expect((await copy(source, url)).warnings).toEqual([
    expect.stringMatching(/left out \(permission denied.*PUBLICATION feed/),
  ]);
  expect(await query(url, 'TABLE app.t')).toEqual([{ n: 1 }]);
});

test('names the tables whose rows its role may not read', async () => {
  const source = await databaseWith('CREATE TABLE closed (); CREATE TABLE guarded (); CREATE TABLE open ()');
  const { role, url } = await asNewRole(source);
  await query(source, `GRANT SELECT ON guarded, open TO ${role}; ALTER TABLE guarded ENABLE ROW LEVEL SECURITY`);
  await expect(copy(url, await createDatabase())).rejects.toThrow(
    'all the rows of public.closed; public.guarded. Back',
  );
});

test('restores ranges of text into a database that sorts otherwise', async () => {
  const source = await databaseWith(`CREATE TABLE t (name text) PARTITION BY RANGE (name);
    CREATE TABLE early PARTITION OF t FOR VALUES FROM (MINVALUE) TO ('m'); CREATE TABLE late PARTITION OF t DEFAULT;
    INSERT INTO t VALUES ('Z')`);
  const target = Object.assign(new URL(source), { pathname: uniqueName() }).href;
  await query(
    postgresUrl(),
    `CREATE DATABASE ${nameOf(target)} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'`,
  );
  await copy(source, target);
  expect([await query(source, 'TABLE early'), await query(target, 'TABLE late')]).toEqual([
    [{ name: 'Z' }],
    [{ name: 'Z' }],
  ]);
});

scenario("is not swayed by the databases' settings, or by what the application has given pg", async (rig) => {
  await (await rig.start()).stop();
  await rig.sql(`CREATE TABLE t AS SELECT ARRAY['a', NULL] AS list, '\\x00ff'::bytea AS bytes, date '2026-02-03' AS day;
    CREATE FUNCTION slow() RETURNS bool LANGUAGE sql AS 'SELECT pg_sleep(1.2) IS NOT NULL';
    ALTER TABLE t ADD CHECK (slow()) NOT VALID; ALTER TABLE t VALIDATE CONSTRAINT t_check`);
  const target = await createDatabase();
  const settings = [
    ...[`datestyle = 'SQL, DMY'`, 'bytea_output = escape', 'array_nulls = off', 'quote_all_identifiers = on'],
    ...[`search_path = ''`, 'standard_conforming_strings = off', 'statement_timeout = 1000'],
  ];
  const alter = (database: string, changes: string[]) =>
    query(postgresUrl(), changes.map((change) => `ALTER DATABASE ${nameOf(database)} ${change};`).join(''));
  const set = settings.map((setting) => `SET ${setting}`);
  await alter(rig.database, set);
  await alter(target, [...set, 'SET default_transaction_read_only = on', 'SET transaction_timeout = 1000']);

  const [folder, defaults] = [await tempFolder(rig), { ...pg.defaults }];
  const { BOOL, INT4, INT8, JSON, NAME, TEXT, TIMESTAMPTZ } = { ...pg.types.builtins, NAME: 19 };
  const parsers = [BOOL, INT4, INT8, JSON, NAME, TEXT, TIMESTAMPTZ, 1009].map(
    (oid) => [oid, pg.types.getTypeParser(oid)] as const,
  );
  try {
    Object.assign(pg.defaults, { binary: true, query_timeout: 1 });
    for (const [oid] of parsers) pg.types.setTypeParser(oid, () => 'spoilt');
    expect((await statusOf(systemOf(rig))).errors).toEqual([]);
    await backup(systemOf(rig), folder);
    await restore(systemOf(rig, { databases: { dancer: target }, kafka: kafkaForTest() }), folder);
  } finally {
    Object.assign(pg.defaults, defaults);
    for (const [oid, parse] of parsers) pg.types.setTypeParser(oid, parse);
  }
  for (const database of [rig.database, target]) await alter(database, ['RESET ALL']);
  const [before, after] = [await dump(rig.database), await dump(target)];
  expect(after.schema).toEqual(before.schema);
  expect(await query(target, 'TABLE t')).toEqual(await query(rig.database, 'TABLE t'));
  expect(await query(target, 'TABLE quadrille.pauses')).toEqual([]);
});
