// The tools on a system that mixes databases: the credit-limit example, with its customers on MySQL.
import { exec, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { type INestApplication, Logger } from '@nestjs/common';
import { joinManifests, loadManifests } from 'quadrille/manifests';
import { Customers, CustomersModule } from '../../examples/credit-limit/src/customers.js';
import { Orders, OrdersModule } from '../../examples/credit-limit/src/orders.js';
import { type RunningConsole, startConsole } from '../../libs/quadrille-tools/src/console/console.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';
import { query } from '../library/support/operator.js';
import { blocksOf } from '../packaging/markdown.js';
import { eventually } from '../support/eventually.js';
import { startExampleService } from '../support/example-service.js';
import { createMysqlDatabase, mysqlQuery } from '../support/mysql.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';

const TOKEN = 'a token of thirty-two characters or more';
const folder = mkdtempSync(join(tmpdir(), 'quadrille-mixed-'));
const apps: INestApplication[] = [];
let kafka = kafkaForTest();
let databases: { orders: string; customers: string };
let running: RunningConsole;

async function startBoth() {
  await startExampleService(OrdersModule, kafka, apps, databases.orders);
  await startExampleService(CustomersModule, kafka, apps, databases.customers);
}
const stopBoth = () => Promise.all(apps.splice(0).map((app) => app.close()));

beforeAll(async () => {
  Logger.overrideLogger(false);
  databases = { orders: await createDatabase(), customers: await createMysqlDatabase() };
  await startBoth();
  const services = {
    orders: { module: () => OrdersModule, database: databases.orders },
    customers: { module: () => CustomersModule, database: databases.customers },
  };
  const config = { services, kafka, root: '.' };
  const options = readOptions({ PORT: '0', DATABASE_URL: await createDatabase(), CONSOLE_TOKEN: TOKEN });
  running = await startConsole({ config, choreography: joinManifests(await loadManifests(config)) }, options);
  await apps[1]!.get(Customers).setLimit('ada', { creditLimit: 100 });

  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  writeFileSync(
    join(folder, 'quadrille.config.mjs'),
    `export { default } from ${JSON.stringify(resolve('examples/credit-limit/quadrille.config.ts'))};`,
  );
}, 120_000);

afterAll(async () => {
  await Promise.all([running?.stop(), stopBoth()]);
  rmSync(folder, { recursive: true });
});

/** An older pg_dump refuses the server, and may come first on the PATH. */
const postgresClients = process.env
  .PATH!.split(':')
  .find((bin) => /\(PostgreSQL\) 17\./.test(String(spawnSync(join(bin, 'pg_dump'), ['--version']).stdout)));

/** Runs a script as an operator would, whose clients know where MySQL is. */
async function shell(script: string) {
  const url = new URL(databases.customers);
  const connect = `--no-defaults -h ${url.hostname} -P ${url.port} -u ${url.username}`;
  const text = script.replace(/^(mysql(?:dump)?)(.*) customers /gm, `$1 ${connect}$2 ${url.pathname.slice(1)} `);
  const env = {
    ...process.env,
    PATH: [postgresClients ?? [], process.env.PATH].flat().join(':'),
    ...{ ORDERS_DATABASE_URL: databases.orders, CUSTOMERS_DATABASE_URL: databases.customers, MYSQL_PWD: url.password },
    ...{ KAFKA_BROKERS: kafka.brokers.join(), KAFKA_PREFIX: kafka.prefix },
  };
  return new Promise<{ code: unknown; text: string }>((done) =>
    exec(text, { cwd: folder, env }, (error, stdout, stderr) =>
      done({ code: error?.code ?? 0, text: stdout + stderr }),
    ),
  );
}

async function call(path: string, body?: object) {
  const headers = { 'content-type': 'application/json', authorization: `Bearer ${TOKEN}` };
  const response = await fetch(`${running.url}/api/${path}`, {
    method: body ? 'POST' : 'GET',
    headers,
    body: JSON.stringify(body),
  });
  return (await response.json()) as any;
}
const idsOf = async (state: string) => (await call(`sagas?state=${state}`)).items.map(({ id }: any) => id).sort();
const place = (id: string, total: number) => apps[0]!.get(Orders).place(id, { customerId: 'ada', total });
const sql = (text: string) => mysqlQuery(databases.customers, text);

it('shows the sagas and both services, in the console and in the terminal', async () => {
  await Promise.all([place('small', 10), place('large', 1000)]);
  await eventually(async () =>
    expect([await idsOf('completed'), await idsOf('compensated')]).toEqual([['small'], ['large']]),
  );
  await eventually(async () => {
    const { services } = await call('health');
    expect(services.map(({ service, state, status }: any) => [service, state, status.liveness.relay.state])).toEqual([
      ['orders', 'running', 'running'],
      ['customers', 'running', 'running'],
    ]);
  });
  expect(await shell('npx quadrille status')).toEqual({ code: 0, text: expect.stringMatching(/orders[^]*customers/) });
  expect((await shell('npx quadrille trace small')).text).toMatch(
    /order\.placed[^]*Customers\.reserve[^]*credit\.reserved[^]*order\.approved/,
  );
});

it("groups MySQL's dead letters by cause, says why a saga is stuck, and repairs it on the record", async () => {
  await sql(`CREATE TRIGGER refuse BEFORE UPDATE ON customers FOR EACH ROW BEGIN
    DECLARE why text DEFAULT CONCAT('it would owe ', NEW.used); SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = why; END`);
  await Promise.all([1, 2, 3].map((total) => place(`stuck-${total}`, total)));
  await eventually(async () => {
    await sql(`UPDATE quadrille_jobs SET attempts = 11, due_at = 0 WHERE state = 'waiting'`); // Skips the back-off.
    expect(await idsOf('stuck')).toEqual(['stuck-1', 'stuck-2', 'stuck-3']);
  });
  await sql('DROP TRIGGER refuse');

  const { failures } = await call('overview');
  expect(failures).toMatchObject([
    { service: 'customers', dead: 3, error: expect.stringMatching(/^it would owe 1\d$/) },
  ]);
  expect((await shell('npx quadrille trace stuck-1')).text).toContain('it would owe 11');
  const {
    deadLetters: [id],
  } = await call('sagas/stuck-1');
  expect((await shell(`npx quadrille dead-letters retry ${id}`)).code).toBe(0);
  const group = { service: 'customers', cause: failures[0].cause, count: 2 };
  expect((await call('dead-letters/retry', group)).outcome).toBe('Retried 2 dead letters.');
  await eventually(async () => expect(await idsOf('completed')).toEqual(['small', 'stuck-1', 'stuck-2', 'stuck-3']));
  expect(await sql('SELECT used FROM customers')).toEqual([{ used: 16 }]);
  expect(await sql('SELECT COUNT(*) AS repairs FROM quadrille_repairs')).toEqual([{ repairs: 2 }]);
});

it('refuses to back up MySQL by name, before it pauses or writes anything', async () => {
  const { code, text } = await shell('npx quadrille backup copy; failed=$?; ls; exit $failed');
  expect([code, text]).toEqual([
    expect.any(Number),
    expect.stringContaining('only Postgres, and customers is on MySQL'),
  ]);
  expect([code === 0, /^copy$/m.test(text)]).toEqual([false, false]);
  expect(await sql('SELECT pauses FROM quadrille_services')).toEqual([{ pauses: 0 }]);
});

it("finishes the sagas that were in flight, after the manual's dumps and restore", async () => {
  const [dump, restore] = blocksOf('docs/library/mysql.md', '## Backups', '## Limits').map(({ code }) => code);
  await apps[1]!.get(Customers).setLimit('ada', { creditLimit: 1_000_000 });
  let isDumping = true;
  const ordering = (async () => {
    for (let n = 0; isDumping; n++) await place(`busy-${n}`, 7);
  })();
  const dumped = await shell(dump!).finally(() => ((isDumping = false), ordering));
  expect(dumped).toEqual({ code: 0, text: expect.stringContaining('Resumed.') });
  await stopBoth();

  [kafka, databases] = [kafkaForTest(), { orders: await createDatabase(), customers: await createMysqlDatabase() }];
  expect(await shell(restore!)).toMatchObject({ code: 0 });
  const countOf = async (status: string) =>
    (await query(databases.orders, `SELECT FROM orders WHERE id LIKE 'busy%' AND status = '${status}'`)).length;
  expect(await countOf('pending')).toBeGreaterThan(0);

  await startBoth();
  await eventually(async () => expect(await countOf('pending')).toBe(0));
  expect(await sql('SELECT used FROM customers')).toEqual([{ used: 16 + 7 * (await countOf('approved')) }]);
}, 180_000);
