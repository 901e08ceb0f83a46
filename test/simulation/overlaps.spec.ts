import { Controller } from '@nestjs/common';
import pg from 'pg';
import * as q from 'quadrille';
import { defineScenario, defineSystem, type Scene, simulate, startWorld, type World } from 'quadrille/testing';
import { z } from 'zod';
import { failureOf, service, type Tx } from './small.js';

const schema = z.object({ id: z.string(), seat: z.int().optional() });
const event = (type: string) => q.defineEvent({ type, topic: type, schema, key: ({ id }) => id });
const [Asked, Called, Sold] = ['asked', 'called', 'sold'].map(event);

const TABLES = `
  CREATE TABLE stock (item text PRIMARY KEY, n int NOT NULL, version int NOT NULL DEFAULT 0);
  CREATE TABLE sales (id serial, at timestamptz DEFAULT clock_timestamp(), buyer text, seat int UNIQUE);
  INSERT INTO stock VALUES ('a', 1), ('b', 9);
  CREATE FUNCTION take() RETURNS bool LANGUAGE plpgsql AS $$ DECLARE had int; BEGIN
    SELECT n INTO had FROM stock WHERE item = 'b'; UPDATE stock SET n = had - 1 WHERE item = 'b'; RETURN true;
  END $$`;

type Sql = Pick<pg.Pool, 'query'>;
const one = async (sql: Sql, text: string, values?: unknown[]) => (await sql.query(text, values)).rows[0];
let mutex = Promise.resolve();

/** Ways to sell one of the item `a`, or of `b` where it says so. Each tells whether it did. */
const FORMS = {
  async 'a read and then a write'(sql: Sql) {
    const { n } = await one(sql, `SELECT n FROM stock WHERE item = 'a'`);
    return n > 0 && Boolean(await sql.query(`UPDATE stock SET n = $1 WHERE item = 'a'`, [n - 1]));
  },
  async 'a check and then an insert'(sql: Sql, id: string) {
    if (await one(sql, 'SELECT 1 FROM sales')) return false;
    return Boolean(await sql.query('INSERT INTO sales (buyer) VALUES ($1)', [id]));
  },
  'a function that reads and then writes': async (sql: Sql) => Boolean(await sql.query('SELECT take()')),
  'one UPDATE': async (sql: Sql) =>
    Boolean(await one(sql, `UPDATE stock SET n = n - 1 WHERE item = 'a' AND n > 0 RETURNING n`)),
  async 'FOR UPDATE'(sql: Sql, id: string) {
    const { n } = await one(sql, `SELECT n FROM stock WHERE item = 'a' FOR UPDATE`);
    await sql.query('INSERT INTO sales (buyer) VALUES ($1)', [`${id} ${crypto.randomUUID()}`]);
    return n > 0 && Boolean(await sql.query(`UPDATE stock SET n = $1 WHERE item = 'a'`, [n - 1]));
  },
  async 'a version column, and a retry'(sql: Sql) {
    const { n, version } = await one(sql, `SELECT * FROM stock WHERE item = 'a'`);
    if (n === 0) return false;
    const update = `UPDATE stock SET n = $1, version = version + 1 WHERE item = 'a' AND version = $2 RETURNING n`;
    if (await one(sql, update, [n - 1, version])) return true;
    throw new Error('It has changed.');
  },
  async 'a unique constraint'(sql: Sql, id: string) {
    if (await one(sql, 'SELECT 1 FROM sales')) return false;
    return Boolean(await sql.query('INSERT INTO sales (buyer, seat) VALUES ($1, 1)', [id]));
  },
  async 'locks in opposite orders'(sql: Sql, id: string) {
    for (const item of id === 'ada' ? 'ab' : 'ba')
      await sql.query('SELECT FROM stock WHERE item = $1 FOR UPDATE', [item]);
    return FORMS['one UPDATE'](sql);
  },
  async 'a mutex'(sql: Sql) {
    const sold = mutex.then(() => FORMS['FOR UPDATE'](sql, ''));
    mutex = sold.then();
    return sold;
  },
};
let form: keyof typeof FORMS;

@Controller()
class Shop {
  constructor(private readonly outbox: q.Outbox<pg.PoolClient>) {}

  @q.Step({ on: Asked, emits: [Sold] })
  async sell({ id }: { id: string }, tx: q.SagaTransaction<pg.PoolClient>) {
    if (await FORMS[form](tx.manager, id)) tx.emit(Sold, { id });
  }

  @q.Task({ on: Called, emits: [Sold] })
  call(data: { id: string }, task: q.TaskContext<pg.PoolClient>) {
    return task.commit((tx) => this.sell(data, tx));
  }

  @q.Action({ emits: [Sold] })
  buy(id: string) {
    return this.outbox.transaction(id, (tx) => this.sell({ id }, tx as Tx));
  }
}

let world: World;
beforeAll(async () => {
  world = await startWorld(defineSystem({ services: { shop: service('shop', Shop, { sql: TABLES }) } }));
});
afterAll(() => world?.stop());

const always = { 'one is sold': (scene: Scene) => scene.events(Sold).length === 1 };
const sending =
  (...events: [typeof Asked, string][]) =>
  (scene: Scene) =>
    events.forEach(([sent, id]) => scene.publish(sent, { id }));
const buying = (id: string) => ({ buys: (scene: Scene) => scene.get(Shop).buy(id) });

const steps = defineScenario({ name: 'two steps', given: sending([Asked, 'ada'], [Asked, 'bob']), always });
const commits = defineScenario({
  name: "two tasks' commits",
  given: sending([Called, 'ada'], [Called, 'bob']),
  always,
});
const actions = defineScenario({ name: 'two actions', actors: { Ada: buying('ada'), Bob: buying('bob') }, always });
const mixed = defineScenario({
  name: 'a step and an action',
  given: sending([Asked, 'ada']),
  actors: { Bob: buying('bob') },
  always,
});

it('tells a lost update statement by statement', async () => {
  form = 'a read and then a write';
  const { story, problems } = await failureOf(world, steps);
  expect(problems).toEqual(['Not true: one is sold.']);
  expect(story.join('\n').split('\n')).toEqual([
    'shop: two transactions overlap; emits sold for bob, sold for ada',
    'A is shop (ada): Shop.sell handles asked',
    'B is shop (bob): Shop.sell handles asked',
    'A: BEGIN',
    `A: SELECT n FROM stock WHERE item = 'a' → [{"n":1}]`,
    'B: BEGIN',
    `B: SELECT n FROM stock WHERE item = 'a' → [{"n":1}]`,
    `B: UPDATE stock SET n = $1 WHERE item = 'a' [0] → 1 row`,
    'B: COMMIT',
    `A: UPDATE stock SET n = $1 WHERE item = 'a' [0] → 1 row`,
    'A: COMMIT',
  ]);
});

it.each([commits, actions, mixed])('finds the lost update of $name', async (scenario) => {
  form = 'a read and then a write';
  expect((await failureOf(world, scenario)).story.at(-1)).toMatch(/^shop: two transactions overlap/);
  await simulate(world, { ...scenario, overlaps: false });
});

it('finds it in random schedules too', async () => {
  form = 'a read and then a write';
  expect(await failureOf(world, steps, { runs: 20 })).toMatchObject({ mode: 'seeded' });
});

it('finds a check that an insert outruns', async () => {
  form = 'a check and then an insert';
  expect((await failureOf(world, steps)).story[0]).toMatch(/A: SELECT 1 FROM sales → 0 rows[^]*B: INSERT[^]*A: INSERT/);
});

it('finds a lost update inside a database function', async () => {
  form = 'a function that reads and then writes';
  const counted = async (scene: Scene) => (await scene.query('shop', `SELECT FROM stock WHERE n = 7`)).length === 1;
  const { story } = await failureOf(world, { ...steps, always: { counted } });
  expect(story[0]).toMatch(/B: SELECT take\(\) → waits for A\nA: COMMIT\nB: \(goes on\)/);
});

it.each([
  'one UPDATE',
  'FOR UPDATE',
  'a version column, and a retry',
  'a unique constraint',
  'locks in opposite orders',
] as const)('passes %s', async (correct) => {
  form = correct;
  const apart = await simulate(world, { ...steps, overlaps: false });
  const report = await simulate(world, steps);
  expect(report).toMatchObject({ mode: 'exhaustive', warnings: [] });
  expect(report.executions).toBeGreaterThan(apart.executions + 2);
  // Ids and times that are left to chance do not make an overlap look like news.
  if (correct === 'FOR UPDATE') expect(report.states).toBe(apart.states);
});

it('finds the deadlock that a step survives and a request does not', async () => {
  form = 'locks in opposite orders';
  const { story, problems } = await failureOf(world, actions);
  expect(problems).toEqual([expect.stringMatching(/buys" threw. deadlock detected/)]);
  expect(story[0]).toMatch(/waits for A\n.*waits for B\n.*fails with "deadlock detected"\n.: ROLLBACK/);
});

it('leaves alone what one saga does under its lock', async () => {
  form = 'a read and then a write';
  const alone = { ...mixed, actors: { Ada: buying('ada') } };
  const { executions } = await simulate(world, { ...alone, overlaps: false });
  expect(await simulate(world, alone)).toMatchObject({ executions });
});

it('says so when handlers wait for each other in memory', async () => {
  form = 'a mutex';
  expect((await simulate(world, steps)).warnings).toEqual([expect.stringContaining('were not explored in shop')]);
});
