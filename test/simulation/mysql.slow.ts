import { Controller } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { createPool, type Pool, type PoolConnection } from 'mysql2/promise';
import * as q from 'quadrille';
import { mysql2 } from 'quadrille/mysql';
import { defineScenario, defineSystem, type ServiceKit, simulate, startWorld, type World } from 'quadrille/testing';
import { z } from 'zod';
import { createMysqlDatabase, mysqlQuery } from '../support/mysql.js';
import { failureOf, service } from './small.js';

type Tx = q.StepContext<PoolConnection>;

const schema = z.object({ id: z.string() });
const event = (type: string, topic?: string) => q.defineEvent({ type, topic, schema, key: ({ id }) => id });
const [Asked, Sold, Thanked] = ['asked', 'sold', 'thanked'].map((type) => event(type, type));
const Due = event('due');

const TABLES = `
  CREATE TABLE IF NOT EXISTS stock (item varchar(9) PRIMARY KEY, n int NOT NULL, twice int AS (2 * n), share float, seal blob,
    bits bit(9), data json, at timestamp(3) NULL, name text CHARSET latin1);
  CREATE TABLE IF NOT EXISTS moves (id serial, item varchar(9), FOREIGN KEY (item) REFERENCES stock (item) ON DELETE CASCADE);
  CREATE TRIGGER IF NOT EXISTS moved AFTER UPDATE ON stock FOR EACH ROW INSERT INTO moves (item) VALUES (NEW.item);
  CREATE TRIGGER IF NOT EXISTS stocked BEFORE INSERT ON stock FOR EACH ROW SET NEW.n = NEW.n + 1;
  CREATE OR REPLACE VIEW b_counts AS SELECT item, n FROM stock;
  CREATE OR REPLACE VIEW a_total AS SELECT SUM(n) AS n FROM b_counts;
  INSERT IGNORE INTO stock (item, n, share, seal, bits, data, at, name) VALUES
    ('a', 0, 0.12345678, x'ff0027', b'100000001', '{"k": "v"}', '2030-01-01 00:00:00.123', _utf8mb4'é'), ('b', 8, NULL, NULL, NULL, NULL, NULL, NULL)`;

const one = async (sql: PoolConnection, text: string) => ((await sql.query(text))[0] as any)[0];
const take = async (sql: PoolConnection) =>
  ((await sql.execute(`UPDATE stock SET n = n - 1 WHERE item = ? AND n > 0`, ['a']))[0] as any).affectedRows > 0;

const FORMS = {
  'one UPDATE': take,
  async 'a read and then a write'(sql: PoolConnection) {
    const { n } = await one(sql, `SELECT n FROM stock WHERE item = 'a'`);
    return n > 0 && Boolean(await sql.query(`UPDATE stock SET n = ? WHERE item = 'a'`, [n - 1]));
  },
  async 'FOR UPDATE'(sql: PoolConnection) {
    const { n } = await one(sql, `SELECT n FROM stock WHERE item = 'a' FOR UPDATE`);
    return n > 0 && Boolean(await sql.query(`UPDATE stock SET n = ? WHERE item = 'a'`, [n - 1]));
  },
  async 'locks in opposite orders'(sql: PoolConnection, id: string) {
    for (const item of id === 'ada' ? 'ab' : 'ba')
      await sql.query('SELECT 1 FROM stock WHERE item = ? FOR UPDATE', [item]);
    return take(sql);
  },
};
let form: keyof typeof FORMS;

@Controller()
class Shop {
  @q.Step({ on: Asked, emits: [Sold], schedules: [Due] })
  async sell({ id }: { id: string }, tx: Tx) {
    if (!(await FORMS[form](tx.manager, id))) return;
    tx.emit(Sold, { id });
    tx.schedule(Due, { id }, { after: 60_000 });
  }

  @q.Task({ on: Due, emits: [Thanked] })
  async thank(data: { id: string }, task: q.TaskContext<PoolConnection>) {
    await task.commit((tx) => tx.emit(Thanked, data));
  }
}

@Controller()
class Buyers {
  constructor(private readonly outbox: q.Outbox) {}

  @q.Action({ emits: [Asked] })
  ask(id: string) {
    return this.outbox.transaction(id, (tx) => tx.emit(Asked, { id }));
  }
}

function shop({ sql = TABLES, multipleStatements = false, url = undefined as string | undefined } = {}) {
  return (kit: ServiceKit) => {
    const useFactory = async (): Promise<Pool> => {
      await mysqlQuery(url ?? kit.databaseUrl, sql);
      const pool = createPool({ uri: kit.databaseUrl, multipleStatements });
      return Object.assign(pool, { onApplicationShutdown: () => pool.end() });
    };
    return Test.createTestingModule({
      imports: [
        { module: class Database {}, global: true, providers: [{ provide: 'pool', useFactory }], exports: ['pool'] },
        q.QuadrilleModule.forRoot({ service: 'shop', database: mysql2('pool'), kafka: { brokers: [] } }),
      ],
      controllers: [Shop],
    }).setLogger({ log() {}, warn() {}, error() {} });
  };
}

const systemWith = (options?: Parameters<typeof shop>[0]) =>
  defineSystem({ services: { buyers: service('buyers', Buyers), shop: shop(options) }, dialects: { shop: 'mysql' } });

const twoBuyers = defineScenario({
  name: 'two buyers',
  async given(world) {
    for (const id of ['ada', 'bob']) await world.get(Buyers).ask(id);
  },
  always: {
    'the one item is sold once': (scene) => scene.events(Sold).length === 1,
    'each sale is one move': async (scene) =>
      (await scene.query('shop', 'SELECT * FROM moves')).length === scene.events(Sold).length,
  },
});

describe.each([false, true])('a system on both databases, with multipleStatements %s', (multipleStatements) => {
  let world: World;
  beforeAll(async () => void (world = await startWorld(systemWith({ multipleStatements }))));
  beforeEach(() => ((form = 'one UPDATE'), world.reset()));
  afterAll(() => world.stop());

  it('runs on the virtual clock, and is put back as it was, with no trigger fired', async () => {
    const rows = () =>
      world.query('shop', 'SELECT *, share + 0e0 AS exact, (SELECT COUNT(*) FROM moves) AS moves FROM stock');
    const before = await rows();
    await world.get(Buyers).ask('ada');
    await world.settle();
    await world.advance(59_999);
    expect([world.events(Sold).length, world.events(Thanked).length]).toEqual([1, 0]);
    await world.advance(1);
    expect(world.events(Thanked)).toHaveLength(1);
    expect(await rows()).not.toEqual(before);
    await world.reset();
    expect(await rows()).toEqual(before);
  });

  it('finds the lost update, tells its statements, and replays it', async () => {
    form = 'a read and then a write';
    const { story, problems } = await failureOf(world, twoBuyers);
    expect(problems[0]).toContain('the one item is sold once');
    expect(story.join('\n')).toMatch(/A: SELECT n FROM stock[^]*B: UPDATE stock[^]*B: COMMIT[^]*A: UPDATE stock/);
  });

  it.each(['one UPDATE', 'FOR UPDATE', 'locks in opposite orders'] as const)('passes with %s', async (name) => {
    form = name;
    const report = await simulate(world, twoBuyers);
    expect(report).toMatchObject({ mode: 'exhaustive', warnings: [] });
  });

  it('deploys a version whose migration goes by a view, at any moment', async () => {
    const sql = `${TABLES}; CREATE TABLE IF NOT EXISTS totals AS SELECT n FROM a_total`;
    const scenario = defineScenario({
      ...twoBuyers,
      name: 'an update',
      given: (world) => world.get(Buyers).ask('ada'),
      update: { shop: shop({ sql, multipleStatements }) },
      sometimes: Object.fromEntries(
        [9, 10].map((n) => [
          `the total was ${n}`,
          async (scene: any) => Number((await scene.query('shop', 'SELECT n FROM totals'))[0].n) === n,
        ]),
      ),
    });
    expect(await simulate(world, scenario)).toMatchObject({ mode: 'exhaustive' });
  });
});

it('stops a service before it sends anything to a MySQL database that it was not given', async () => {
  const url = await createMysqlDatabase();
  await expect(startWorld(systemWith({ url }))).rejects.toThrow('was stopped before it sent anything');
  expect(await mysqlQuery(url, 'SHOW TABLES')).toEqual([]);
});
