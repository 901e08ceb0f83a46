// The reduced search against the plain one, which makes every move in every state and merges only equal states.
// PROGRAMS says how many random programs to try.
import { Controller, Inject } from '@nestjs/common';
import pg from 'pg';
import * as q from 'quadrille';
import {
  defineScenario,
  defineSystem,
  type Scenario,
  type Scene,
  simulate,
  startWorld,
  type World,
} from 'quadrille/testing';
import { z } from 'zod';
import * as contracts from '#contracts';
import * as marketplace from './scenarios.js';
import { service } from './small.js';

const PATIENCE = 600_000;

async function compare(world: World, scenario: Scenario<any>, endingOf: (scene: Scene) => Promise<unknown>) {
  const search = async (reduce: boolean) => {
    const endings = new Set<string>();
    const noted = async (scene: Scene) => endings.add(JSON.stringify(await endingOf(scene)));
    const { mode, states } = await simulate(world, { ...scenario, always: { noted } }, { reduce });
    expect(mode).toBe('exhaustive');
    return { states, endings };
  };
  const [reduced, plain] = [await search(true), await search(false)];
  expect([...reduced.endings].sort()).toEqual([...plain.endings].sort());
  return { reduced: reduced.states, plain: plain.states, endings: plain.endings.size };
}

describe('the marketplace', () => {
  let world: World;
  beforeAll(async () => void (world = await startWorld(marketplace.system)), PATIENCE);
  afterAll(() => world?.stop(), PATIENCE);

  const TABLES = {
    order: ['orders'],
    inventory: ['stock'],
    merchant: ['fulfilments'],
    payment: ['payments', 'refunds'],
    provider: ['charges', 'refunds'],
  };
  const events = Object.values(contracts).filter((one: any) => one?.topic && one.schema) as q.EventDefinition[];
  /** Random ids and real times. The virtual clock begins in 2030. */
  const CHANCE = /[\da-f]{8}-(?!0000)[\da-f]{4}-[\da-f-]{22}|20(?!30)\d\d-\d\d-\d\dT[\d:.]+Z/g;

  async function endingOf(scene: Scene) {
    const rows = Object.entries(TABLES).flatMap(([database, tables]) =>
      tables.map((table) => scene.query(database, `SELECT * FROM ${table}`)),
    );
    const lists = [...(await Promise.all(rows)), ...events.map((event) => scene.events(event))];
    return lists.map((list) => list.map((one) => JSON.stringify(one).replace(CHANCE, '')).sort());
  }

  it.each([
    marketplace.happyPath,
    marketplace.decline,
    marketplace.cancelAgainstPay,
    marketplace.deadlineAgainstCharge,
  ])(
    'has the same endings in $name',
    async (scenario) => {
      const { reduced, plain } = await compare(world, scenario, endingOf);
      expect(reduced).toBeLessThan(plain / 2);
    },
    PATIENCE,
  );
});

/** What a handler is to do. Its event carries it, so that one system can run any program. */
interface Order {
  name: string;
  to: string;
  /** How it gets there. Two services that send to one topic race each other. */
  by: 'left' | 'right' | 'deadline' | 'task';
  notes: 'nothing' | 'its name' | 'the clock' | "its event's time";
  /** It sends the next ones only if this order has been noted before it. */
  onlyAfter?: string;
  next: Order[];
}

describe('small programs', () => {
  const NAMES = ['a', 'b', 'c'];
  const schema = z.object({ order: z.any() });
  const definitions = new Map<string, q.EventDefinition>();
  for (const to of NAMES) {
    for (const by of ['left', 'right', 'deadline', 'task']) {
      const topic = by === 'deadline' ? undefined : `${to}-${by}`;
      definitions.set(`${to} ${by}`, q.defineEvent({ type: `${to}.${by}`, topic, schema, key: () => 'k' }));
    }
  }
  const eventOf = ({ to, by }: Pick<Order, 'to' | 'by'>) => definitions.get(`${to} ${by}`)!;
  const emits = [...definitions.values()].filter(({ topic }) => topic);
  class Outside {
    calls: string[] = [];
  }

  function puppet(to: string) {
    const outputs = { emits, schedules: [eventOf({ to, by: 'deadline' })] };
    @Controller()
    class Puppet {
      constructor(@Inject(Outside) private readonly outside: Outside) {}

      @q.Step({ on: eventOf({ to, by: 'left' }), ...outputs })
      @q.Step({ on: eventOf({ to, by: 'right' }), ...outputs })
      @q.Step({ on: eventOf({ to, by: 'deadline' }), ...outputs })
      async obey({ order }: { order: Order }, tx: q.StepContext<pg.PoolClient>) {
        const { name, notes, onlyAfter = '', next } = order;
        const { rowCount } = await tx.manager.query('SELECT FROM log WHERE strpos(text, $1) > 0', [onlyAfter]);
        const time = notes === 'the clock' ? tx.now : notes === "its event's time" ? tx.event.time : undefined;
        if (notes !== 'nothing')
          await tx.manager.query('UPDATE log SET text = text || $1', [` ${name}${time?.getUTCMinutes() ?? ''}`]);
        for (const one of rowCount ? next : []) {
          if (one.by === 'deadline') tx.schedule(eventOf(one), { order: one }, { after: 60_000, id: one.name });
          else tx.emit(eventOf(one), { order: one });
        }
      }

      @q.Task({ on: eventOf({ to, by: 'task' }), ...outputs })
      call(data: { order: Order }, task: q.TaskContext<pg.PoolClient>) {
        this.outside.calls.push(data.order.name);
        return task.commit((tx) => this.obey(data, tx as never));
      }
    }
    return Puppet;
  }

  function scenarioOf(seed: number) {
    let state = seed * 2654435761;
    const pick = <T>(among: readonly T[]): T =>
      among[Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * among.length)];
    state %= 2147483647;
    const orders: Order[] = [];
    const roots: Order[] = [];
    for (const name of 'PQRSTU') {
      const parent = orders.length < 2 ? undefined : pick([undefined, ...orders, ...orders]);
      const by = pick(['left', 'left', 'right', 'right', 'task', parent ? 'deadline' : 'left'] as const);
      const to = by === 'deadline' ? parent!.to : pick(NAMES);
      const notes = pick([
        'nothing',
        'its name',
        'its name',
        'its name',
        'the clock',
        seed % 5 ? 'its name' : "its event's time",
      ] as const);
      const order: Order = { name, to, by, notes, next: [] };
      const rival = orders.findLast((other) => other.to === to && other.notes !== 'nothing');
      if (rival && pick([true, false])) pick([order, rival]).onlyAfter = pick([rival.name, name]);
      orders.push(order);
      (parent?.next ?? roots).push(order);
    }
    const [first, ...others] = roots;
    const publish = (scene: Scene, order: Order) => scene.publish(eventOf(order), { order });
    const watched = pick(emits);
    const peeks = pick(NAMES);
    return defineScenario({
      name: `program ${seed}`,
      given: (scene) => others.forEach((order) => publish(scene, order)),
      actors: {
        Ada: {
          // What it uses depends on what it finds.
          async acts(scene) {
            if (scene.events(watched).length > 0) await scene.query(peeks, `UPDATE log SET text = text || ' Ada'`);
            publish(scene, first);
          },
        },
      },
      deadlines: pick(['anytime', 'anytime', 'last'] as const),
      faults: pick([0, 0, 1]),
      overlaps: false,
    });
  }

  const outsides = [new Outside(), new Outside()];
  let world: World;
  beforeAll(async () => {
    const services = NAMES.map((name, at) => {
      // b and c share the outside world.
      const providers = ({ fake }) => [{ provide: Outside, useValue: fake(outsides[Math.min(at, 1)]) }];
      return [name, service(name, puppet(name), { sql: `CREATE TABLE log AS SELECT 'log' AS text`, providers })];
    });
    world = await startWorld(defineSystem({ services: Object.fromEntries(services) }));
  }, PATIENCE);
  afterAll(() => world?.stop(), PATIENCE);

  const endingOf = async (scene: Scene) => [
    await Promise.all(NAMES.map((name) => scene.query(name, 'SELECT text FROM log'))),
    outsides,
    emits.map((event) => scene.events(event).map(({ order }: any) => order.name)),
  ];

  const order = (name: string, to: string, more: Partial<Order> = {}): Order => ({
    name,
    to,
    by: 'left',
    notes: 'nothing',
    next: [],
    ...more,
  });
  const waiting = order('W', 'c', { next: [order('D', 'c', { by: 'deadline' })] });

  it.each([
    ['a deadline that is not yet scheduled', [order('P', 'a', { notes: 'the clock' }), waiting]],
    ['the time of an event', [order('P', 'a', { next: [order('Q', 'b', { notes: "its event's time" })] }), waiting]],
    [
      'the order of past events',
      [order('P', 'a', { next: [order('X', 'c')] }), order('Q', 'b', { next: [order('Y', 'c')] })],
    ],
  ])('have the two endings that differ only by %s', async (name, roots) => {
    for (const some of [roots, roots.toReversed()]) {
      const given = (scene: Scene) => some.forEach((one) => scene.publish(eventOf(one), { order: one }));
      expect(await compare(world, { name, given, faults: 0 }, endingOf)).toMatchObject({ endings: 2 });
    }
  });

  it(
    'have the same endings when they are random',
    async () => {
      let skipped = 0;
      for (let seed = 1; seed <= Number(process.env.PROGRAMS ?? 30); seed++) {
        const { reduced, plain } = await compare(world, scenarioOf(seed), endingOf);
        skipped += plain - reduced;
      }
      expect(skipped).toBeGreaterThan(0);
    },
    PATIENCE,
  );
});
