import { Logger } from '@nestjs/common';
import type { MigrationInterface, QueryRunner } from 'typeorm';
import { Settings, StartupError } from '#service';
import { startPostgres, Supervisor } from '#stack';
import { openArchive } from '../../libs/quadrille-tools/src/console/archive/database.js';
import { databaseOptions, openDatabase } from '../../libs/service/src/database/database.js';
import { provideDatabases } from '../../libs/stack/src/marketplace/databases.js';
import { inDatabase, manageLikeAzure } from './support/managed-postgres.js';
import { query } from './support/query.js';

class Things1700000000000 implements MigrationInterface {
  up = (runner: QueryRunner) => runner.query('CREATE TABLE things ()');
  down = (runner: QueryRunner) => runner.query('DROP TABLE things');
}

async function migrated(DATABASE_URL: string): Promise<unknown[]> {
  const tables = { migrations: [Things1700000000000] };
  await (await openDatabase(databaseOptions('test', tables, new Settings({ DATABASE_URL })))).destroy();
  return query(DATABASE_URL, `SELECT schemaname FROM pg_tables WHERE tablename = 'things'`);
}

let supervisor: Supervisor, superuser: string, admin: string;
const as = (url: string, username: string) => Object.assign(new URL(url), { username, password: 'secret' }).href;

beforeAll(async () => {
  Logger.overrideLogger(false);
  supervisor = await Supervisor.open();
  superuser = (await startPostgres(supervisor, { settings: { fsync: 'off' } })).url;
  admin = await manageLikeAzure(superuser);
});
afterAll(() => supervisor.close());

describe('where the schema public belongs to an admin role', () => {
  it('makes databases in which each owner can migrate, and no guest can create a table', async () => {
    await provideDatabases(admin, 'shop_', () => 'secret');
    const { databases, guests } = await provideDatabases(admin, 'shop_', () => 'secret', ['gateway']);

    expect(Object.keys(databases)).toEqual(expect.arrayContaining(['order', 'test_provider', 'gateway']));
    for (const url of Object.values(databases)) expect(await migrated(url)).toEqual([{ schemaname: 'public' }]);
    const { db, archiveId } = await openArchive(databases.console!);
    await db.end();
    expect(archiveId).toHaveLength(36);
    for (const sql of ['CREATE TABLE public.x ()', 'TABLE public.things']) {
      await expect(query(guests.relay.order!, sql)).rejects.toThrow('permission denied');
    }
  });

  it('does not call the databases ready when its user may not grant the right', async () => {
    await query(superuser, `CREATE ROLE deputy LOGIN CREATEROLE CREATEDB PASSWORD 'secret'`);
    await expect(provideDatabases(as(admin, 'deputy'), 'other_', () => 'secret')).rejects.toThrow(
      /may not create tables in the schema public.*GRANT USAGE, CREATE ON SCHEMA public TO "other_identity"/,
    );
  });

  it.each([
    ['may_use', 'SELECT'],
    ['may_not_use', 'REVOKE ALL ON SCHEMA public FROM PUBLIC'],
  ])('tells a service whose database was made by hand (%s) the grant that lets it start', async (name, setUp) => {
    await query(superuser, `CREATE ROLE ${name} LOGIN PASSWORD 'secret'`);
    await query(superuser, `CREATE DATABASE ${name} OWNER ${name}`);
    await query(inDatabase(admin, name), setUp);
    const url = as(inDatabase(admin, name), name);

    const error = await migrated(url).catch((error) => error);
    expect(error).toBeInstanceOf(StartupError);
    await query(inDatabase(admin, name), /"(GRANT .*)"/.exec(error.message)![1]!);
    expect(await migrated(url)).toEqual([{ schemaname: 'public' }]);
  });
});
