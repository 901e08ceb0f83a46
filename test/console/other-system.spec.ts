// The console on a system that is not the shop: the credit-limit example, with a subscription of the test's own.
import { Controller, type INestApplication, Logger, Module, type Type } from '@nestjs/common';
import { type ReceivedEvent, Subscription } from 'quadrille';
import { findEvents, replayEvents } from 'quadrille/history';
import { joinManifests, loadManifests } from 'quadrille/manifests';
import { DataSource } from 'typeorm';
import { type RunningConsole, startConsole } from '../../libs/quadrille-tools/src/console/console.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';
import { Customers, CustomersModule } from '../../examples/credit-limit/src/customers.js';
import { CreditReserved, OrderPlaced } from '../../examples/credit-limit/src/events.js';
import { Orders, OrdersModule } from '../../examples/credit-limit/src/orders.js';
import { eventually } from '../support/eventually.js';
import { startExampleService } from '../support/example-service.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';

const TOKEN = 'a token of thirty-two characters or more';
const kafka = kafkaForTest();
const hidden = { 'order.placed': ['customerId'] };
const seen = { first: [] as ReceivedEvent[], second: [] as ReceivedEvent[] };

@Controller()
class Readers {
  @Subscription({ name: 'first', on: [OrderPlaced, CreditReserved] })
  first(events: ReceivedEvent[]) {
    seen.first.push(...events);
  }

  @Subscription({ name: 'second', on: [OrderPlaced] })
  second(events: ReceivedEvent[]) {
    seen.second.push(...events);
  }
}

@Module({ imports: [CustomersModule], controllers: [Readers] })
class WatchedCustomersModule {}

const apps: INestApplication[] = [];
let running: RunningConsole;

async function boot(module: Type) {
  const database = await startExampleService(module, kafka, apps);
  return { module: () => module, database };
}

beforeAll(async () => {
  Logger.overrideLogger(false);
  const services = { orders: await boot(OrdersModule), customers: await boot(WatchedCustomersModule) };
  const config = { services, kafka, hidden, root: '.' };
  const options = readOptions({ PORT: '0', DATABASE_URL: await createDatabase(), CONSOLE_TOKEN: TOKEN });
  running = await startConsole({ config, choreography: joinManifests(await loadManifests(config)) }, options);
  await apps[1].get(Customers).setLimit('ada-lovelace', { creditLimit: 100 });
}, 120_000);

afterAll(() => Promise.all([running?.stop(), ...apps.map((app) => app.close())]));

async function call(
  path: string,
  body?: object,
  headers: Record<string, string> = { authorization: `Bearer ${TOKEN}` },
) {
  const response = await fetch(`${running.url}/api/${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  return { status: response.status, headers: response.headers, body: (await response.json()) as any };
}
const idsOf = async (state: string) => (await call(`sagas?state=${state}`)).body.items.map(({ id }: any) => id).sort();
const place = (id: string, total: number) => apps[0].get(Orders).place(id, { customerId: 'ada-lovelace', total });
const sql = (text: string) => apps[1].get(DataSource).query(text);

it('lists its sagas by state, and reads the same events from Kafka as from the archive', async () => {
  await Promise.all([place('small', 10), place('large', 1000)]);
  await eventually(async () =>
    expect([await idsOf('completed'), await idsOf('compensated')]).toEqual([['small'], ['large']]),
  );
  // Topics are archived in no order, so a saga can have ended before its middle is there.
  const archived = await eventually(async () => {
    const events = (await call('sagas/small')).body.entries.map(({ event }: any) => event);
    expect(events.map(({ type }: any) => type)).toEqual(['order.placed', 'credit.reserved', 'order.approved']);
    return events;
  });

  const found = await findEvents({ kafka, hidden, choreography: running.context.choreography }, 'small');
  expect(JSON.parse(JSON.stringify(found))).toEqual(expect.arrayContaining(archived));
  expect(found).toHaveLength(3);
});

it('replays to one subscription only, with the hidden fields that it never archived', async () => {
  await eventually(() => expect([seen.first.length, seen.second.length]).toEqual([3, 2]));
  const originals = seen.first.splice(0).map(({ id, data, time }) => ({ id, data, time }));
  const { rows } = await running.context.db.query(`SELECT payload FROM console.events WHERE type = 'order.placed'`);
  expect(rows.map(({ payload }) => JSON.parse(payload).customerId)).toEqual(['[hidden]', '[hidden]']);

  const range = {
    service: 'customers',
    subscription: 'first',
    from: '2000-01-01T00:00:00Z',
    until: '2999-01-01T00:00:00Z',
  };
  expect((await call('replays', range)).body).toEqual({ outcome: 'Queued 3 events.' });
  await eventually(async () => expect(await sql('SELECT FROM quadrille.jobs')).toEqual([]));
  expect(seen.first.map(({ id, data, time }) => ({ id, data, time }))).toEqual(expect.arrayContaining(originals));
  expect([seen.first.length, seen.second.length]).toEqual([3, 2]);
  expect((await call('replays', { ...range, subscription: 'third' })).status).toBe(404);

  const ofType = { service: 'customers', subscription: 'first', type: 'order.placed' };
  expect((await call('replays', { ...ofType, untill: range.from })).body.detail).toContain('untill');
  expect((await call('replays', ofType)).body).toEqual({ outcome: 'Queued 2 events.' });
  await eventually(async () => expect(await sql('SELECT FROM quadrille.jobs')).toEqual([]));
  expect((await call('actions')).body.items.map(({ subject }: any) => subject)).toEqual([
    'customers.first, order.placed',
    'customers.first, every type, from 2000-01-01T00:00:00.000Z, until 2999-01-01T00:00:00.000Z',
  ]);
});

it('runs a replay once, however often it is asked for, and sends no more than was shown', async () => {
  const range = { service: 'customers', subscription: 'second', from: '2000-01-01' };
  const { id, until, events, types } = (await call(`replays/preview?${new URLSearchParams(range)}`)).body;
  expect(types).toMatchObject([{ type: 'order.placed', events: 2 }]);
  seen.second.length = 0;

  const order = { ...range, id, until, events };
  const answers = await Promise.all([order, order].map((body) => call('replays', body)));
  answers.push(await call('replays', order));
  expect(answers.map(({ body }) => body)).toEqual(Array(3).fill({ outcome: 'Queued 2 events.' }));
  await Promise.all([range, range].map((body) => call('replays', body)));
  expect((await call('replays', { ...order, from: '2001-01-01' })).status).toBe(422);
  expect((await call('replays', { ...range, events: 1 })).body.detail).toContain('has grown to 2 events');
  expect((await call('replays', { ...range, until: '2000-01-01' })).body.outcome).toBe('Queued 0 events.');
  await eventually(async () => expect(await sql('SELECT FROM quadrille.jobs')).toEqual([]));
  expect(seen.second).toHaveLength(4);
});

it('groups dead letters by cause, and retries or discards them on the record', async () => {
  await sql(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE '% owes %', NEW.id, NEW.used; END $$;
    CREATE TRIGGER refuse BEFORE UPDATE ON customers FOR EACH ROW EXECUTE FUNCTION refuse()`);
  await Promise.all([1, 2, 3].map((total) => place(`stuck-${total}`, total)));
  await eventually(async () => {
    // Skips the back-off.
    await sql(`UPDATE quadrille.jobs SET attempts = 11, due_at = now() WHERE state = 'waiting'`);
    expect(await idsOf('stuck')).toEqual(['stuck-1', 'stuck-2', 'stuck-3']);
  });
  await sql('DROP TRIGGER refuse ON customers');

  const { failures } = (await call('overview')).body;
  expect(failures).toMatchObject([
    { service: 'customers', dead: 3, error: expect.stringMatching(/^\[hidden] owes 1\d$/) },
  ]);
  const { deadLetters: ids } = (await call('sagas/stuck-1')).body;
  const paths = [
    `dead-letters/${ids[0]}`,
    'sagas/stuck-1',
    'sagas',
    `dead-letters?service=customers&cause=${failures[0].cause}`,
  ];
  for (const { status, body } of await Promise.all(paths.map((path) => call(path)))) {
    expect([status, JSON.stringify(body)]).toEqual([200, expect.not.stringContaining('lovelace')]);
  }

  const group = { service: 'customers', cause: failures[0].cause, count: 2 };
  expect((await call('dead-letters/discard', group)).status).toBe(409);
  expect((await call('dead-letters/discard', { ids })).body.outcome).toBe('Discarded 1 dead letter.');
  expect((await call('dead-letters/retry', group)).body.outcome).toBe('Retried 2 dead letters.');
  await eventually(async () => expect(await idsOf('completed')).toEqual(['small', 'stuck-2', 'stuck-3']));
  expect((await call('actions')).body.items.slice(0, 2)).toMatchObject([
    { who: 'a script (token)', action: 'retry' },
    { action: 'discard', subject: expect.stringContaining('saga stuck-1') },
  ]);
});

it('takes a session only for the token, and a change only from its own pages', async () => {
  const own = { origin: running.url };
  for (const path of [
    'system',
    'overview',
    'sagas',
    'events',
    'health',
    'logs',
    'mail',
    'actions',
    'dead-letters/orders:1',
  ]) {
    expect((await call(path, undefined, {})).status).toBe(401);
  }
  expect((await call('session', { name: 'Ada', token: 'a guess' }, own)).status).toBe(401);
  const cookie = (await call('session', { name: 'Ada', token: TOKEN }, own)).headers.getSetCookie()[0].split(';')[0];
  expect((await call('session', undefined, { cookie })).body.who).toBe('Ada (token)');

  const retry = async (headers: object) =>
    (await call('dead-letters/retry', { ids: ['orders:999'] }, { cookie, ...headers })).status;
  const origins = [{}, { origin: 'null' }, { origin: 'http://127.0.0.1:1' }, { authorization: 'Bearer a guess' }, own];
  expect(await Promise.all(origins.map(retry))).toEqual([403, 403, 403, 401, 409]);
});

it.each([
  'sagas?state=lost',
  'sagas/%00',
  'sagas/%zz',
  'events?from=today',
  'events?afterId=x',
  'dead-letters/nobody:1',
])('refuses %s as bad input', async (path) => expect((await call(path)).status).toBe(400));

it('warns on every page when the services use another Kafka prefix, and replays nothing to them', async () => {
  const options = { ...running.context.options, database: await createDatabase() };
  const { customers, orders } = running.context.config.services;
  const config = { services: { customers, orders: { ...orders, schema: 'absent' } }, kafka: kafkaForTest() };
  const astray = await startConsole({ config, choreography: running.context.choreography }, options);
  const ask = async (path: string) =>
    (await fetch(`${astray.url}/api/${path}`, { headers: { authorization: `Bearer ${TOKEN}` } })).json() as any;
  const warning = expect.stringContaining(`customers last started with the prefix "${kafka.prefix}"`);
  try {
    await eventually(async () => expect((await ask('overview')).problems).toContainEqual(warning));
    const health = await ask('health');
    expect(health.errors).toEqual(['The database of orders: it has no absent schema yet.', warning]);
    expect(health.services[0].status.groups).toBeNull();
    const target = { service: 'customers', subscription: 'first' };
    await expect(replayEvents(astray.context.system, target, [])).rejects.toThrow('customers last started with');
  } finally {
    await astray.stop();
  }
});

it('answers health checks as the services do', async () => {
  const ask = async (route: string) => (await fetch(`${running.url}/health/${route}`)).json();
  const ready = { ready: true, problems: [] };
  expect(await Promise.all(['live', 'serving', 'ready'].map(ask))).toMatchObject([{ live: true }, ready, ready]);
});

it('does not start with no way to tell an admin, or with a short token', () => {
  const base = { PORT: '0', DATABASE_URL: 'postgres://localhost/console' };
  expect(() => readOptions(base)).toThrow('Set CONSOLE_OIDC_ISSUER, or CONSOLE_TOKEN');
  expect(() => readOptions({ ...base, CONSOLE_TOKEN: 'admin' })).toThrow('32 characters');
});
