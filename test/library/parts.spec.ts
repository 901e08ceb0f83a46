// Context, joins, limits, recurring work, outcomes and codecs, on real servers and two replicas.
import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import { Compensation, defineEvent, PermanentError, Recurring, Sagas, Step, Task } from 'quadrille';
import { listRefusedEvents, statusOf } from 'quadrille/operations';
import { z } from 'zod';
import { eventually } from '../support/eventually.js';
import { either, spelled } from './support/onlooker.js';
import { systemOf } from './support/operator.js';
import {
  action,
  Cancelled,
  Closed,
  dance,
  Echoed,
  join,
  Moved,
  note,
  Opened,
  recurring,
  step,
  subscription,
  task,
  Timer,
} from './support/program.js';
import { cloudEvent, gate, range, postgresScenario, scenario } from './support/rig.js';

postgresScenario(
  'a context follows its saga through Kafka, a deadline and a task, under row-level security',
  async (rig) => {
    const role = `tenant_${randomUUID().slice(0, 8)}`;
    await rig.sql(`CREATE ROLE ${role}; ALTER TABLE notes ENABLE ROW LEVEL SECURITY; GRANT ALL ON notes, notes_seq_seq TO ${role};
    CREATE POLICY own ON notes USING (key = current_setting('app.tenant'))`);
    const request = new AsyncLocalStorage();
    const context = {
      schema: z.object({ tenant: z.string() }),
      capture: () => request.getStore(),
      apply: ({ tenant }, manager) =>
        manager.query(`SELECT set_config('role', '${role}', true), set_config('app.tenant', $1, true)`, [tenant]),
    };
    const heard = new Map();
    const handlers = [
      action({ emits: [Opened, Moved] }),
      join(
        { onAll: [Opened, Moved], schedules: [Timer] },
        async ([data], tx) => (await note(data, tx, 'joined'), tx.schedule(Timer, data)),
      ),
      task({ on: Timer, emits: [Echoed] }, (data, { commit }) =>
        commit(async (tx) => (await note(data, tx, 'committed'), tx.emit(Echoed, data))),
      ),
      subscription({ name: 'audit', on: [Echoed] }, (events) =>
        events.forEach(({ key, context }) => heard.set(key, context.tenant)),
      ),
    ];
    const [one] = await Promise.all([rig.start({ handlers, context }), rig.start({ handlers, context })]);
    // Each saga is its own tenant, so a write under any other's setting is refused.
    const keys = range(40).map((n) => `é${n}`);
    await Promise.all(
      keys.flatMap((key) =>
        [Opened, Moved].map((event) => request.run({ tenant: key }, () => one.emit(event, { key }))),
      ),
    );

    await eventually(() => expect(heard).toEqual(new Map(keys.map((key) => [key, key]))));
    expect([await rig.count('notes'), await rig.count('quadrille.jobs')]).toEqual([80, 0]);
    expect((await rig.published('out')).find(({ key }) => key === 'é7').headers.ce_sagacontext).toBe(
      String.raw`{"tenant":"\u00e97"}`,
    );
  },
);

scenario('a join runs once for each saga, with its events spread over two topics and replicas', async (rig) => {
  const counted = join({ onAll: [Closed, Moved], count: ({ n }) => n, per: ({ n }) => n }, ([first, items], tx) =>
    note(first, tx, items.map(({ n }) => n).join()),
  );
  await Promise.all([rig.start({ handlers: [counted] }), rig.start({ handlers: [counted] })]);
  const messages = range(30).flatMap((saga) => [
    cloudEvent(Closed, { key: `${saga}`, n: 4 }),
    ...[10, 2, 2, 1, 3].map((n) => cloudEvent(Moved, { key: `${saga}`, n })),
  ]);
  await Promise.all(
    Object.values(Object.groupBy(messages, ({ topic }) => topic)).map((ofTopic) => rig.publish(ofTopic)),
  );
  await rig.consumed('left', 'right');
  expect(
    await rig.sql('SELECT what, count(*)::int AS count, count(DISTINCT key)::int AS sagas FROM notes GROUP BY what'),
  ).toEqual([{ what: '1,2,3,10', count: 30, sagas: 30 }]);
});

scenario('a join that has timed out does nothing more', async (rig) => {
  const contentType = 'application/slow';
  const slow = gate();
  let decoded = 0;
  // The second call is the join's, as it reads the event that it has kept.
  const decode = async ({ value }) => (++decoded === 2 && (await slow.pass()), value);
  const runs: number[] = [];
  const joining = join(
    { onAll: [{ ...Opened, contentType }, Closed] },
    ([data], tx) => (runs.push(tx.attempt), note(data, tx)),
  );
  const blocking = step({ on: Closed }, (_, tx) => tx.attempt > 1 || tx.manager.query(spelled('SELECT pg_sleep(1)')));
  await rig.start({ handlers: [joining, blocking], codecs: { [contentType]: { decode } }, steps: { timeout: 3000 } });
  await rig.publish([cloudEvent(Opened, { key: 'a' })]);
  await rig.consumed('left');
  await rig.publish([cloudEvent(Closed, { key: 'a' })]);
  // The step has used a part of the time, so the transaction ends while the codec still has some left.
  await eventually(async () =>
    expect((await rig.count('quadrille.jobs WHERE attempts > 0')) + runs.length).toBeGreaterThan(0),
  );
  slow.open();
  await rig.until('quadrille.jobs', 0);
  expect([await rig.notes('a'), runs.includes(1)]).toEqual([['note 0'], false]);
});

scenario('a task keeps to its concurrency over two replicas, and its backlog holds no other task up', async (rig) => {
  let [running, most] = [0, 0];
  const slow = gate();
  const handlers = [
    task({ on: Opened, concurrency: 3 }, async (data, { commit }) => {
      most = Math.max(most, ++running);
      await slow.pass();
      running--;
      await commit((tx) => note(data, tx));
    }),
    task({ on: Moved }, (data, { commit }) => commit((tx) => note(data, tx, 'other'))),
  ];
  await Promise.all(range(2).map(() => rig.start({ handlers, tasks: { concurrency: 5 } })));
  await rig.publish(range(30).map((n) => cloudEvent(Opened, { key: `${n}` })));
  await rig.until(`quadrille.jobs WHERE state = 'held'`, 27);
  await rig.publish([cloudEvent(Moved, { key: 'other' })]);
  await rig.until('notes', 1);
  expect((await statusOf(systemOf(rig))).services[0].jobs).toMatchObject({ due: 30, held: 0 });

  slow.open();
  await rig.until('notes', 31);
  expect(most).toBe(3);
});

postgresScenario('tasks with a limit and without take turns while slots are short', async (rig) => {
  const ran: string[] = [];
  const start = gate();
  const run = (kind: string) => async () => (await start.pass(), ran.push(kind));
  await rig.start({
    handlers: [task({ on: Opened, concurrency: 1 }, run('limited')), task({ on: Moved }, run('free'))],
    tasks: { concurrency: 1 },
  });
  await rig.sql(`INSERT INTO quadrille.jobs (kind, state, saga_id, type, topic, position, value, headers)
    SELECT 'task', 'held', n, 'opened', 'left', n, convert_to(json_build_object('key', n::text)::text, 'UTF8'),
      json_build_object('ce_id', n::text, 'ce_source', 'test', 'ce_type', 'opened') FROM generate_series(1, 20) AS n`);
  await rig.publish(range(20).map((n) => cloudEvent(Moved, { key: `free ${n}` })));
  await rig.until('quadrille.jobs', 40);
  start.open();
  await rig.until('quadrille.jobs', 0);
  const firstHalf = Object.groupBy(ran.slice(0, 20), (kind) => kind);
  expect(Math.min(firstHalf.limited?.length ?? 0, firstHalf.free?.length ?? 0)).toBeGreaterThanOrEqual(4);
});

postgresScenario('a task starts no faster than its rate, over two replicas', async (rig) => {
  await rig.sql(`CREATE TABLE starts (at timestamptz)`);
  const handlers = [task({ on: Opened, rate: { perSecond: 10 } }, () => {})];
  await Promise.all([rig.start({ handlers }), rig.start({ handlers })]);
  // By the clock that decides, so that a slow machine cannot make two starts seem closer than they were.
  await rig.sql(`CREATE FUNCTION started() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO starts VALUES (statement_timestamp()); RETURN NULL; END $$;
    CREATE TRIGGER started AFTER UPDATE ON quadrille.jobs FOR EACH ROW WHEN (OLD.state = 'held' AND NEW.state = 'running') EXECUTE FUNCTION started()`);
  await rig.publish(range(12).map((n) => cloudEvent(Opened, { key: `${n}` })));
  await rig.until('starts', 12);
  const [{ span }] = await rig.sql('SELECT extract(epoch FROM max(at) - min(at))::float8 AS span FROM starts');
  expect(span).toBeGreaterThanOrEqual(11 * 0.1 - 0.051);
});

scenario('a task is undone after a restart, when its result comes after the cancellation', async (rig) => {
  const call = gate();
  const undo = task({ on: Cancelled, undoes: Opened }, (_, { undoes, commit }: any) =>
    commit((tx) => note(undoes.data, tx, 'undone')),
  );
  const first = await rig.start({ handlers: [task({ on: Opened }, () => call.pass()), undo], shutdownTimeout: 1 });
  await rig.publish([cloudEvent(Opened, { key: 'a', n: 7 })]);
  await call.reached;
  await rig.publish([cloudEvent(Cancelled, { key: 'a' })]);
  await rig.consumed('right');
  await first.stop();

  await rig.start({
    handlers: [task({ on: Opened }, (data, { commit }) => commit((tx) => note(data, tx, 'done'))), undo],
  });
  await eventually(async () => expect(await rig.notes('a')).toEqual(['done 7', 'undone 7']));
});

scenario('recurring work runs once a period over two replicas, and keeps no job for periods to come', async (rig) => {
  await rig.sql('CREATE TABLE periods (since bigint, at bigint)');
  const handlers = [
    recurring({ cron: '* * * * * *' }, ({ since, at }, tx) =>
      tx.manager.query(spelled('INSERT INTO periods VALUES ($1, $2)'), [since.getTime(), at.getTime()]),
    ),
  ];
  const replicas = await Promise.all([rig.start({ handlers }), rig.start({ handlers })]);
  await eventually(async () => {
    const periods = await rig.sql('SELECT since, at FROM periods ORDER BY at');
    expect(periods.length).toBeGreaterThanOrEqual(3);
    expect(periods.slice(1).map(({ since }) => since)).toEqual(periods.slice(0, -1).map(({ at }) => at));
  });
  await Promise.all(replicas.map(({ stop }) => stop()));
  expect(await rig.count('quadrille.jobs WHERE due_at > now() AND NOT started')).toBe(0);
});

scenario('an outcome reaches a request on either replica, before and after the ending', async (rig) => {
  const handlers = [action({ awaits: [dance] })];
  const replicas = await Promise.all([rig.start({ handlers }), rig.start({ handlers })]);
  const ask = (timeout: number) =>
    Promise.all(replicas.map(({ app }) => app.get(Sagas).outcome(dance, 'a', { timeout })));
  expect(await ask(0)).toEqual([undefined, undefined]);
  const waiting = ask(80_000);
  await rig.publish([cloudEvent(Cancelled, { key: 'a', n: 3 })]);
  expect([...(await waiting), ...(await ask(0))]).toMatchObject(
    range(4).map(() => ({ type: 'cancelled', data: { n: 3 } })),
  );
});

scenario('an encoded event waits for a relay that has its codec, and reaches steps and subscriptions', async (rig) => {
  const contentType = 'application/inverted';
  const Secret = defineEvent({ ...Opened, previous: [], contentType });
  const invert = async ({ value }) => value.map((byte) => 255 - byte);
  const codecs = { [contentType]: { encode: invert, decode: invert } };
  const heard: number[] = [];
  const handlers = [
    action({ emits: [Secret] }),
    step({ on: Secret }, (data, tx) => (data.n < 3 ? note(data, tx) : Promise.reject(new PermanentError('no')))),
    subscription({ name: 'audit', on: [Secret] }, (events) => heard.push(...events.map(({ data }) => data.n))),
  ];
  const { emit } = await rig.start({ handlers, codecs, relay: 'worker' });
  const plain = await rig.startRelay();
  await emit(
    Secret,
    range(4).map((n) => ({ key: 'a', n })),
  );
  await eventually(async () =>
    expect(await listRefusedEvents(systemOf(rig))).toMatchObject([
      { held: 3, error: expect.stringContaining('has none that encodes') },
    ]),
  );
  await plain.stop();

  await rig.startRelay({ codecs });
  await rig.until(
    `quadrille.jobs WHERE state = 'dead' AND ${either('get_byte(value, 0)', 'ascii(message_value)')} = 255 - ascii('{')`,
    1,
  );
  expect(await rig.notes('a')).toEqual(['note 0', 'note 1', 'note 2']);
  await eventually(() => expect(heard).toEqual([0, 1, 2, 3]));
});

describe('wrong use fails at start-up', () => {
  const apply = (decorator: () => MethodDecorator) => () => {
    class Trips {
      book() {}
    }
    decorator()(Trips.prototype, 'book', Object.getOwnPropertyDescriptor(Trips.prototype, 'book'));
  };

  it.each<[(options: any) => MethodDecorator, object, string]>([
    [Step, { onAll: [Opened] }, 'must list 2 to 10 different events. For one, use "on"'],
    [Step, { onAll: [Opened, Opened] }, 'different events'],
    [Step, { onAll: [Opened, undefined] }, 'look for an import cycle'],
    [Step, { on: Opened, onAll: [Opened, Moved] }, 'has both "on" and "onAll"'],
    [Step, { onAll: [Opened, Moved], count: () => 1 }, '"per" of Trips.book must be a function that names the item'],
    [Step, { on: Opened, per: () => 1 }, 'only a @Step with "onAll" takes'],
    [Step, { on: Opened, concurrency: 1 }, 'only a @Task takes'],
    [Compensation, { on: Cancelled, undoes: Opened, onGiveUp: Echoed }, 'only a @Step or a @Task takes'],
    [Task, { on: Opened, onGiveUp: Echoed }, 'Add the boolean field "mayHaveHappened" to its schema'],
    [Task, { on: Opened, undoes: Opened }, 'and not its own'],
    [Task, { on: Opened, undoes: undefined }, 'look for an import cycle'],
    [Task, { on: Opened, concurrency: 0 }, 'whole number above 0'],
    [Task, { on: Opened, rate: 5 }, 'must be such as { perSecond: 5 }'],
    [Recurring, { cron: 'nightly' }, 'Give one such as "0 3 * * *"'],
    [Recurring, { cron: '0 3 * * *', name: 'two words' }, '"name" of Trips.book'],
  ])('%# in a decorator', (decorator, options, error) => expect(apply(() => decorator(options))).toThrow(error));

  scenario('between declarations', async (rig) => {
    const undoing = task({ on: Cancelled, undoes: Opened }, () => {});
    await expect(rig.start({ handlers: [step({ on: Opened }, note), undoing] })).rejects.toThrow(
      'has no such task. To undo its step, use @Compensation',
    );
    await expect(rig.start({ handlers: [join({ onAll: [Opened, Moved] }, () => {})], sagas: [] })).rejects.toThrow(
      'needs to know its saga',
    );
    await expect(rig.start({ context: {} as never })).rejects.toThrow('needs a "schema"');
  });
});
