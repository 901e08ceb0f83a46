// What the adapters' own suite cannot try: Nest's wiring, other libraries, and each ORM's habits.
import { Controller, Inject, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { PrismaPg } from '@prisma/adapter-pg';
import { drizzle as connectDrizzle } from 'drizzle-orm/node-postgres';
import postgres from 'pg';
import { Action, Outbox, outsideTransaction, QuadrilleModule, Step, type StepContext } from 'quadrille';
import { adapterTests, defineScenario, defineSystem, simulate, startWorld } from 'quadrille/testing';
import { DataSource } from 'typeorm';
import { Echoed, Moved } from './support/program.js';
import { notes, ORM, ORMS, poolFor, PrismaClient } from './support/orms.js';

// Jest can require() Nest from these only once it has been imported.
const { ClsModule } = await import('nestjs-cls');
const { ClsPluginTransactional, TransactionHost } = await import('@nestjs-cls/transactional');
const { TransactionalAdapterTypeOrm } = await import('@nestjs-cls/transactional-adapter-typeorm');
const { TransactionalAdapterPrisma } = await import('@nestjs-cls/transactional-adapter-prisma');
const { TransactionalAdapterDrizzleOrm } = await import('@nestjs-cls/transactional-adapter-drizzle-orm');

/** What nestjs-cls asks of an adapter of one's own. */
const hostAdapter = (name: string) => ({
  connectionToken: ORM,
  optionsFactory: (orm: unknown) => ({
    wrapWithTransaction: (_: unknown, work: () => Promise<unknown>, setClient: (client: unknown) => void) =>
      ORMS[name]!.adapter.transaction(orm, (client) => (setClient(client), work())),
    getFallbackInstance: () => orm,
  }),
});

const HOST_ADAPTERS: Record<string, any> = {
  TypeORM: new TransactionalAdapterTypeOrm({ dataSourceToken: ORM }),
  Prisma: new TransactionalAdapterPrisma({ prismaInjectionToken: ORM }),
  Drizzle: new TransactionalAdapterDrizzleOrm({ drizzleInstanceToken: ORM }),
  Kysely: hostAdapter('Kysely'),
  pg: hostAdapter('pg'),
};

type Body = (context: {
  key: string;
  tx: StepContext<any>;
  orm: any;
  host: any;
  outbox: Outbox<any>;
  url: string;
}) => unknown;

/** A service with one step, whose ORM comes from a module that is not global. */
function systemOf(name: string, body: Body, open = ORMS[name]!.open) {
  const { adapter, close } = ORMS[name]!;
  const service = async ({ databaseUrl: url }: { databaseUrl: string }) => {
    const client = new postgres.Client(url);
    await client.connect();
    await client.query('CREATE TABLE notes (seq serial PRIMARY KEY, key text, what text)').finally(() => client.end());

    @Module({ providers: [{ provide: ORM, useFactory: () => open(url) }], exports: [ORM] })
    class Database {
      constructor(@Inject(ORM) readonly orm: unknown) {}
      onApplicationShutdown = () => close(this.orm);
    }

    @Controller()
    class Steps {
      constructor(
        @Inject(ORM) readonly orm: unknown,
        @Inject(TransactionHost) readonly host: unknown,
        @Inject(Outbox) readonly outbox: Outbox<any>,
      ) {}

      @Step({ on: Moved, emits: [Echoed] })
      @Action({ emits: [Moved] })
      move({ key }: { key: string }, tx: StepContext<any>) {
        return body({ key, tx, url, orm: this.orm, host: this.host, outbox: this.outbox });
      }
    }

    return Test.createTestingModule({
      imports: [
        Database,
        QuadrilleModule.forRoot({
          service: 'notes',
          kafka: { brokers: ['localhost:1'] },
          inheritAppConfig: false,
          database: adapter,
          imports: [Database],
        }),
        ClsModule.forRoot({
          global: true,
          plugins: [new ClsPluginTransactional({ adapter: HOST_ADAPTERS[name], imports: [Database] })],
        }),
      ],
      controllers: [Steps],
    });
  };
  return defineSystem({ services: { notes: service } });
}

async function inWorld(
  system: ReturnType<typeof systemOf>,
  test: (world: Awaited<ReturnType<typeof startWorld>>, notes: () => Promise<string[]>) => unknown,
) {
  const world = await startWorld(system);
  const notes = async () =>
    (await world.query<any>('notes', 'SELECT what FROM notes ORDER BY what')).map(({ what }) => what);
  await Promise.resolve(test(world, notes)).finally(() => world.stop());
}

describe.each(Object.keys(ORMS))('with %s', (name) => {
  const { insert, open, close, root, adapter } = ORMS[name]!;

  it("code that takes its client from nestjs-cls's TransactionHost joins the step's transaction", async () => {
    const system = systemOf(name, async ({ key, host, outbox }) => {
      await insert(host.tx, { key, what: 'undecorated' });
      await host.withTransaction(async () => {
        await insert(host.tx, { key, what: 'decorated' });
        await outbox.emit(host.tx, Echoed, { key });
      });
      if (key === 'throws') throw new Error('out of step');
    });
    await inWorld(system, async (world, notes) => {
      await expect(world.when(Moved, { key: 'throws' })).rejects.toThrow('out of step');
      expect([await notes(), world.events(Echoed)]).toEqual([[], []]);
      await world.reset();
      expect((await world.when(Moved, { key: 'a' })).types).toEqual(['echoed']);
      expect(await notes()).toEqual(['decorated', 'undecorated']);
    });
  });

  it('the kit fails a write that escapes, even if that is caught, and lets one stand that is meant to', async () => {
    const system = systemOf(name, async ({ key, orm, url }) => {
      if (key === 'meant') {
        await outsideTransaction(() => insert(root!(orm), { key, what: 'attempt' }));
        throw new Error('out of step');
      }
      const second = await open(url);
      await insert(root!(second), { key, what: 'escaped' }).then(String, String);
      await close(second);
    });
    await inWorld(system, async (world, notes) => {
      await expect(world.given(Moved, { key: 'a' })).rejects.toThrow(/A write of Steps.move escapes.*insert into/i);
      await world.reset();
      await expect(world.when(Moved, { key: 'meant' })).rejects.toThrow('out of step');
      expect(await notes()).toEqual(['attempt']);
    });
  });

  it('simulate explores crashes and repeats, and finds a broken invariant', async () => {
    const system = systemOf(name, ({ key, tx }) => insert(tx.manager, { key, what: 'note' }));
    const send = (scene: any) =>
      adapter.transaction(scene.get(ORM), (client) => scene.get(Outbox).emit(client, Moved, { key: 'a' }));
    const scenario = (rows: number) =>
      defineScenario({
        name: 'two moves',
        actors: { 'the mover': { 'sends one': send, 'sends another': send } },
        always: {
          'each move has a note': async (scene) => (await scene.query('notes', 'SELECT FROM notes')).length === rows,
        },
      });
    await inWorld(system, async (world) => {
      await simulate(world, scenario(2));
      await expect(simulate(world, scenario(3))).rejects.toThrow('each move has a note');
    });
  });
});

describe('Prisma', () => {
  const openWith = (transactionOptions: object) => (connectionString: string) =>
    new PrismaClient({ adapter: new PrismaPg({ connectionString }), transactionOptions });

  it("gives a step steps.timeout, whatever the client's own limit and isolation level", async () => {
    const body: Body = async ({ key, tx, orm }) => {
      await tx.manager.$executeRaw`SELECT 1 FROM pg_sleep(0.05)`;
      await orm.$transaction((nested: any) => nested.note.create({ data: { key, what: 'joined' } }), {
        timeout: 60_000,
      });
    };
    await inWorld(
      systemOf('Prisma', body, openWith({ timeout: 1, isolationLevel: 'Serializable' })),
      async (world, notes) => {
        await world.given(Moved, { key: 'a' });
        expect(await notes()).toEqual(['joined']);
      },
    );
  });

  it("keeps a stranger's queries out of a step's transaction, although Prisma sends those of one tick together", async () => {
    let seen: unknown[] = [];
    const body: Body = async ({ key, tx, orm }) => {
      const { seq } = await tx.manager.note.create({ data: { key, what: 'step' } });
      const find = () => orm.note.findUnique({ where: { seq } }).then((note: any) => note?.what);
      const write = () => orm.$transaction([orm.note.create({ data: { what: 'stranger' } })]);
      seen = await Promise.all([find(), outsideTransaction(find)]);
      await Promise.all([tx.manager.note.count(), outsideTransaction(write)]);
      throw new Error('out of step');
    };
    const extended = (url: string) => openWith({})(url).$extends({ client: { ping: () => 'pong' } });
    await inWorld(systemOf('Prisma', body, extended), async (world, notes) => {
      await expect(world.when(Moved, { key: 'a' })).rejects.toThrow('out of step');
      expect([seen, await notes()]).toEqual([['step', undefined], ['stranger']]);
    });
  });
});

it("Drizzle's transaction keeps the application's schema, and a failure names its cause and not its parameters", async () => {
  const body: Body = async ({ key, tx }) => {
    await tx.manager.insert(notes).values({ seq: 1, key, what: 'a secret' });
    expect(await tx.manager.query.notes.findFirst()).toMatchObject({ key });
  };
  await inWorld(systemOf('Drizzle', body), async (world) => {
    await world.given(Moved, { key: 'a' });
    const { message } = await world.given(Moved, { key: 'b' }).catch((error) => error);
    expect(message).toMatch(/duplicate key.*insert into "notes"/);
    expect(message).not.toContain('a secret');
  });
});

it("Drizzle's nested transactions may overlap while none fails", async () => {
  const body: Body = ({ tx }) =>
    Promise.all(
      ['a', 'b'].map((what) => tx.manager.transaction((nested: any) => nested.insert(notes).values({ what }))),
    );
  await inWorld(systemOf('Drizzle', body), async (world, notes) => {
    await world.given(Moved, { key: 'a' });
    expect(await notes()).toEqual(['a', 'b']);
  });
});

it("TypeORM's reads from a replica see the step's own writes", async () => {
  const open = (url: string) =>
    new DataSource({ type: 'postgres', replication: { master: { url }, slaves: [{ url }] } }).initialize();
  const body: Body = async ({ tx, orm }) => {
    await tx.manager.query(`INSERT INTO notes (what) VALUES ('step')`);
    const runner = orm.createQueryRunner('slave');
    await tx.manager.query('INSERT INTO notes (what) VALUES ($1)', [
      `saw ${(await runner.query('SELECT FROM notes')).length}`,
    ]);
    await runner.release();
  };
  await inWorld(systemOf('TypeORM', body, open), async (world, notes) => {
    await world.given(Moved, { key: 'a' });
    expect(await notes()).toEqual(['saw 1', 'step']);
  });
});

describe("on a version of pg that does not keep a connection's transaction status", () => {
  const open = (url: string) =>
    poolFor(url).on('connect', (client) => Object.assign(client, { getTransactionStatus: undefined }));
  for (const { name, run } of adapterTests({ ...ORMS.pg!, open }))
    if (name.startsWith('Atomic')) it.concurrent(name, run);
});

describe('start-up names what is wrong', () => {
  const options = { service: 'notes', kafka: { brokers: ['localhost:1'] } };

  it.each([
    ['no adapter', { database: ORM as any }, 'must be an adapter'],
    ["Drizzle's own function", { database: connectDrizzle.mock() as any }, 'must be an adapter'],
    ['no token', { database: { ...ORMS.pg!.adapter, token: undefined as any } }, 'import cycle'],
    ['two databases', { database: ORMS.pg!.adapter, dataSource: DataSource }, 'Keep one'],
  ])('with %s', (_, own, message) => {
    expect(() => QuadrilleModule.forRoot({ ...options, ...own })).toThrow(message);
  });

  it('with no database and no TypeORM', async () => {
    const module = Test.createTestingModule({ imports: [QuadrilleModule.forRoot(options)] });
    await expect(module.compile()).rejects.toThrow('database: prisma(PrismaService)');
  });

  it('with an ORM whose module is not imported', async () => {
    const module = Test.createTestingModule({
      imports: [QuadrilleModule.forRoot({ ...options, database: ORMS.pg!.adapter })],
    });
    await expect(module.compile()).rejects.toThrow(/cannot find Symbol\(orm\).*"imports"/);
  });

  it('with an ORM on a single connection', async () => {
    const open = async (url: string) => {
      const client = new postgres.Client(url).on('error', () => undefined);
      await client.connect();
      return connectDrizzle(client);
    };
    await expect(startWorld(systemOf('Drizzle', String, open))).rejects.toThrow('took no connection from a pg.Pool');
  });

  it.each(['Prisma', 'Drizzle', 'Kysely', 'TypeORM', 'pg'])(
    "with the token of something that is not %s's",
    async (name) => {
      await expect(startWorld(systemOf(name, String, () => ({ db: {} })))).rejects.toThrow(/database.*token/s);
    },
  );
});
