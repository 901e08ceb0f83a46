import { afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Module, type ModuleMetadata } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import pg from 'pg';
import { QuadrilleModule, Step } from 'quadrille';
import { defineScenario, simulate, startWorld, type SystemDefinition, type World } from 'quadrille/testing';
import { DataSource, type QueryRunner } from 'typeorm';
import { z } from 'zod';
import { project } from '../checking/project.js';
import { createDatabase } from '../support/servers.js';
import { Echo, Echoer, Left, Note, Order, service, Writer } from './puppets.js';

/** The developer's own database. */
let own: string;
let world: World | undefined;
const environment = { ...process.env };

beforeAll(async () => void (own = await createDatabase()));
afterEach(async () => {
  await world?.stop();
  for (const name of Object.keys(process.env)) if (!(name in environment)) delete process.env[name];
  expect(await inOwn("SELECT relname FROM pg_class WHERE oid >= 16384 AND relkind = 'r'")).toEqual([]);
});

async function inOwn(sql: string) {
  const client = new pg.Client(own);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

const quadrille = (name = 'shop') =>
  QuadrilleModule.forRoot({ service: name, kafka: { brokers: ['kafka.invalid:9092'] } });
const database = (url: string, more = {}) =>
  TypeOrmModule.forRoot({ type: 'postgres', url, entities: [Note], synchronize: true, ...more });

async function start(metadata: (url: string) => ModuleMetadata, more: Partial<SystemDefinition> = {}) {
  const shop = ({ databaseUrl }) => Test.createTestingModule(metadata(databaseUrl));
  return (world = await startWorld({ services: { shop }, ...more }));
}

describe("a database that is not the kit's", () => {
  const REFUSED = /shop did not start: it tried to use the database \w+ at .* use the databaseUrl/;

  class Tables1700000000000 {
    up = (runner: QueryRunner) => runner.query('CREATE TABLE migrated ()');
    down = () => Promise.resolve();
  }
  const migrating = { synchronize: false, migrationsRun: true, migrations: [Tables1700000000000] };
  const creating = () => ({ onModuleInit: () => inOwn('CREATE TABLE created ()') });

  it.each<[string, (url: string) => ModuleMetadata]>([
    ['synchronize', () => ({ imports: [database(own), quadrille()] })],
    ['migrationsRun', () => ({ imports: [database(own, migrating), quadrille()] })],
    ['a second data source', (url) => ({ imports: [database(url), database(own, { name: 'other' }), quadrille()] })],
    [
      'a client of its own',
      (url) => ({ imports: [database(url), quadrille()], providers: [{ provide: 'own', useFactory: creating }] }),
    ],
  ])('is not touched by %s', async (_, metadata) => {
    await expect(start(metadata)).rejects.toThrow(REFUSED);
  });

  it('is not migrated through a data source that was open already', async () => {
    const open = await new DataSource({ type: 'postgres', url: own }).initialize();
    const providers = [{ provide: DataSource, useValue: open }];
    const imports = [{ module: class {}, global: true, providers, exports: [DataSource] }, quadrille()];
    await expect(start(() => ({ imports })).finally(() => open.destroy())).rejects.toThrow(REFUSED);
  });

  it('is not touched by a handler, unless it is allowed', async () => {
    @Controller()
    class Reader {
      @Step({ on: Left }) read() {
        return inOwn('SELECT');
      }
    }
    const metadata = (url: string) => ({ imports: [database(url), quadrille()], controllers: [Reader] });
    await expect((await start(metadata)).when(Left, { text: '' })).rejects.toThrow('tried to use the database');
    await world!.stop();
    await start(metadata, { allowedDatabases: [new URL(own).pathname.slice(1)] });
    expect((await world!.when(Left, { text: '' })).types).toEqual([]);
  });
});

describe('a ConfigModule that validates at import', () => {
  it('gives each service its own database, from one variable', async () => {
    Object.assign(process.env, { SHOP_DATABASE_URL: own, SHOP_LIMIT: '5' });
    const schema = z.object({ SHOP_DATABASE_URL: z.url(), SHOP_LIMIT: z.coerce.number() });
    @Module({
      imports: [
        ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, validate: (env) => schema.parse(env) }),
        TypeOrmModule.forRootAsync({
          inject: [ConfigService],
          useFactory: (config: ConfigService) => ({
            type: 'postgres',
            url: config.getOrThrow<string>('SHOP_DATABASE_URL'),
            entities: [Note],
            synchronize: true,
          }),
        }),
      ],
    })
    class Shared {}
    const named = (name: string) => (kit) => {
      process.env.SHOP_DATABASE_URL = kit.databaseUrl;
      return Test.createTestingModule({ imports: [Shared, quadrille(name)] });
    };

    world = await startWorld({ services: { one: named('one'), two: named('two') } });
    await world.get(DataSource, 'one').manager.insert(Note, { text: 'mine' });
    expect(await world.query('one', 'SELECT text FROM notes')).toEqual([{ text: 'mine' }]);
    expect(await world.query('two', 'SELECT text FROM notes')).toEqual([]);
    expect(world.get(ConfigService, 'two').get('SHOP_LIMIT')).toBe(5);
  });

  const files = {
    'package.json': { type: 'module' },
    'quadrille.config.ts': `export default {
      services: { shop: { module: () => import('./shop.js') } },
      simulation: () => import('./scenarios.js'),
    };`,
    'shop.ts': `
      import { Controller, Module } from '@nestjs/common';
      import { ConditionalModule, ConfigModule, ConfigService } from '@nestjs/config';
      import { TypeOrmModule } from '@nestjs/typeorm';
      import { Action, defineEvent, QuadrilleModule, Step } from 'quadrille';
      import { z } from 'zod';
      export const Paid = defineEvent({ type: 'paid', topic: 'orders', key: () => 'k', schema: z.object({}) });
      const settings = z.object({ DATABASE_URL: z.url(), LIMIT: z.number().default(5) });
      @Controller()
      class Steps {
        @Action({ emits: [Paid] }) pay() {}
        @Step({ on: Paid }) ship() {}
      }
      @Module({ controllers: [Steps] })
      class Shipping {}
      @Module({
        imports: [
          ConditionalModule.registerWhen(Shipping, 'SHIPPING', { timeout: 60_000 }),
          ConfigModule.forRoot({ isGlobal: true, validate: (env) => settings.parse(env) }),
          TypeOrmModule.forRootAsync({
            inject: [ConfigService],
            useFactory: (config) => ({ type: 'postgres', url: config.get('DATABASE_URL'), poolSize: config.getOrThrow('LIMIT') }),
          }),
          QuadrilleModule.forRoot({ service: 'shop', kafka: { brokers: ['kafka.invalid:9092'] } }),
        ],
      })
      export class ShopModule {}`,
    'scenarios.ts': `
      import { Test } from '@nestjs/testing';
      import { Paid, ShopModule } from './shop.js';
      const shop = ({ databaseUrl }) => {
        process.env.DATABASE_URL = databaseUrl;
        return Test.createTestingModule({ imports: [ShopModule] });
      };
      export const system = { services: { shop } };
      export const scenarios = [{ name: 'paid', given: (world) => world.publish(Paid, {}) }];`,
  };
  const projectWith = (more = {}) =>
    project({ ...files, ...more }, ['@nestjs', '@swc', 'zod'], { TEST_POSTGRES_URL: process.env.TEST_POSTGRES_URL });

  it('needs no settings in check, docs and simulate', async () => {
    const { run } = projectWith();
    expect(await Promise.all([run('check', '--update-snapshot'), run('docs'), run('simulate')])).toMatchObject([
      { code: 0, err: '', out: expect.stringContaining('2 handlers') },
      { code: 0, err: '', out: expect.stringContaining('shop.md') },
      { code: 0, err: '', out: expect.stringContaining('1 passed') },
    ]);
  });

  it('keeps simulate off the database in .env', async () => {
    const { run } = projectWith({ '.env': `DATABASE_URL=${own}` });
    expect(await run('simulate')).toMatchObject({ code: 0, out: expect.stringContaining('1 passed') });
  });

  it('does not let check pass over another import that fails', async () => {
    const shop = files['shop.ts'].replace('imports: [', "imports: [Promise.reject(new Error('No licence')),");
    const { code, err } = await projectWith({ 'shop.ts': shop }).run('check');
    expect({ code, err }).toEqual({ code: 2, err: expect.stringMatching(/^quadrille: .*No licence\n$/) });
  });
});

it('runs and simulates services that keep their tables in other schemas', async () => {
  world = await startWorld({
    services: { writer: service('writer', Writer, 'writing'), echoer: service('echoer', Echoer, 'user') },
  });
  await world.given(Order, { text: 'wait' });
  await world.advance(60_000);
  expect(await world.query('writer', 'SELECT text FROM notes')).toEqual([{ text: '1 min' }]);
  await world.reset();
  expect(await world.query('writer', 'SELECT FROM writing.inbox UNION ALL SELECT FROM writing.jobs')).toEqual([]);

  const given = (scene: World) => scene.publish(Order, { text: 'call' });
  const always = { 'it echoes once': (scene) => scene.events(Echo).length === 1 };
  expect(await simulate(world, defineScenario({ name: 'call', given, always }))).toMatchObject({ passed: true });
});
