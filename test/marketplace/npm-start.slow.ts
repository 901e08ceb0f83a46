// One data folder's life, in order: a first start, faults, a kill -9, a second start and Ctrl-C.
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import pg from 'pg';
import { APPS, freePort } from '#stack';
import { eventually } from '../support/eventually.js';
import { type Account, BOOT_TIMEOUT, Marketplace, ok, type Product, VISA } from '../support/marketplace.js';
import { searchUrl, uniqueName } from '../support/servers.js';

const MAIN = resolve('dist/libs/stack/src/main.js');
const { PATH, HOME, JAVA_HOME, XDG_CACHE_HOME } = process.env;
const home = mkdtempSync(join(tmpdir(), 'quadrille with spaces '));
const dataDir = join(home, 'my data');
const children: ChildProcess[] = [];

let settings: Record<string, string>;
let first: Launched;
let market: Marketplace;
let ada: Account;
let cups: Product;

interface Launched {
  child: ChildProcess;
  output: string;
  exit: Promise<unknown[]>;
}

function launch(command: string, args: string[], cwd: string, env: object = {}): Launched {
  const child = spawn(command, args, { cwd, env: { PATH, HOME, JAVA_HOME, XDG_CACHE_HOME, ...env }, detached: true });
  const launched = { child, output: '', exit: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (launched.output += chunk));
  children.push(child);
  return launched;
}

const start = (env?: object) => launch(process.execPath, [MAIN], home, env);

async function ready(launched: Launched): Promise<Launched> {
  const isOver = () => launched.output.includes('stack.json') || launched.child.exitCode !== null;
  await eventually(() => expect(isOver()).toBe(true), { timeoutMs: BOOT_TIMEOUT - 10_000 }).catch(() => undefined);
  expect(launched.output).toContain('Ready in');
  return launched;
}

function running(pids: Record<string, number>): string[] {
  const state = (pid: number) =>
    spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim();
  return Object.keys(pids).filter((name) => /^[^Z]/.test(state(pids[name]!)));
}

beforeAll(async () => {
  execFileSync(process.execPath, ['scripts/build.ts']);
  chmodSync(home, 0o755);
  settings = {
    DATA_DIR: dataDir,
    PORT: String(await freePort()),
    SEARCH_URL: searchUrl(),
    SEARCH_INDEX: uniqueName(),
    RATE_LIMIT_PER_MINUTE: '0',
  };
  const lines = Object.entries(settings).map(([name, value]) => `export ${name}="${value}"\r\n`);
  writeFileSync(join(home, '.env'), `\ufeff${lines.join('')}`);
  first = await ready(start());
  market = new Marketplace(dataDir);
  ada = await market.customer();
  cups = await market.product(await market.merchant(), { stockQuantity: 100 });
}, BOOT_TIMEOUT);

afterAll(async () => {
  const live = children.filter((child) => child.exitCode === null && child.signalCode === null);
  for (const child of live) process.kill(-child.pid!, 'SIGINT');
  await Promise.all(live.map((child) => once(child, 'close')));
  rmSync(home, { recursive: true, force: true, maxRetries: 10 });
});

describe('a first start', () => {
  it('prints the real events of three orders', () => {
    const stories = first.output.split('\n\n').filter((block) => /: order [\da-f-]{36}/.test(block));
    const events = stories.map((story) =>
      [...story.matchAll(/\+\d+ ms +(\S+) +(\S+)/g)].map(([, by, type]) => `${by}: ${type}`),
    );
    expect(events).toEqual([
      [
        'order: order.created',
        'inventory: inventory.reserved',
        'payment: payment.completed',
        'order: order.paid',
        'merchant: fulfilment.opened',
      ],
      ['order: order.created', 'inventory: inventory.failed', 'order: order.cancelled'],
      [
        'order: order.created',
        'inventory: inventory.reserved',
        'payment: payment.failed',
        'order: order.cancelled',
        'inventory: inventory.released',
      ],
    ]);
  });

  it('prints logins that work', async () => {
    const logins = [...first.output.matchAll(/(\S+@example\.com) \/ (\S+)/g)];
    const accounts = await Promise.all(logins.map(([, email, password]) => market.anonymous.signIn(email!, password!)));
    expect(new Set(accounts.map(({ id }) => id)).size).toBe(3);
  });

  it('describes itself in a private stack.json, and starts no server that it was given', () => {
    expect(statSync(join(dataDir, 'stack.json')).mode & 0o777).toBe(0o600);
    expect(market.info).toMatchObject({ url: `http://127.0.0.1:${settings.PORT}`, search: searchUrl() });
    expect(running(market.info.pids).sort()).toEqual(
      ['stack', 'postgres', 'kafka', ...APPS.map(({ name }) => name)].sort(),
    );
  });

  it("keeps each service out of the others' databases", async () => {
    const { order, payment } = market.info.databases;
    const trespass = Object.assign(new URL(order!), { pathname: new URL(payment!).pathname });
    await expect(new pg.Client(trespass.href).connect()).rejects.toThrow('permission denied for database');
  });
});

describe('a start that cannot go ahead', () => {
  const elsewhere = { DATA_DIR: join(home, 'other') };

  it.concurrent.each<[string, object, RegExp]>([
    ['a taken port', elsewhere, /^Port \d+ is taken.* set PORT to another\.$/],
    ['a data folder in use', { PORT: '0' }, /^Process \d+ is already running a stack in .* set another DATA_DIR\.$/],
    ['a bad setting', { PAYMENT_DEADLINE_MS: '15m' }, /^PAYMENT_DEADLINE_MS must be a whole number above 0\.$/],
    [
      'a missing Java',
      { DATA_DIR: join(home, 'no java'), PORT: '0', JAVA_HOME: home, DOCKER_HOST: `unix://${home}/no-engine` },
      /^Java was not found .* install Java 17 or later.*\.$/,
    ],
  ])('says in one sentence what to do about %s', async (_, env, sentence) => {
    const refused = start(env);
    expect(await refused.exit).toEqual([1, null]);
    const complaints = refused.output.split('\n').filter((line) => line && !/^\d\d:\d\d:\d\d /.test(line));
    expect(complaints).toEqual([expect.stringMatching(sentence)]);
  });
});

describe('a running stack', () => {
  it('completes orders placed while Kafka is stopped, once it has been restarted', async () => {
    const { kafka } = market.info.pids;
    process.kill(kafka!, 'SIGSTOP');
    const orders = await Promise.all([1, 2, 3].map((quantity) => market.place(ada, [[cups, quantity]], VISA)));
    expect(await market.stock(cups)).toMatchObject({ reserved: 0 });

    process.kill(kafka!, 'SIGKILL');
    await eventually(async () => expect(await market.stock(cups)).toMatchObject({ reserved: 6 }), {
      timeoutMs: 150_000,
    });
    for (const { id } of orders) await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
    expect(await market.ledger(...orders.map(({ id }) => id))).toEqual({ charged: 6000, refunded: 0 });
    expect(market.info.pids.kafka).not.toBe(kafka);
    expect(running(market.info.pids)).toContain('kafka');
  }, 240_000);
});

describe('npm start, after a kill -9 of everything', () => {
  let second: Launched;
  let ignored: string;

  beforeAll(async () => {
    // It keeps the first start's long payment deadline, so paying it later is no race against the short one.
    ignored = (await market.place(ada, [[cups, 20]])).id;
    await market.stockBecomes(cups, { reserved: 26 });
    for (const pid of Object.values(market.info.pids)) process.kill(pid, 'SIGKILL');
    await first.exit;
    const deadlines = { PAYMENT_DEADLINE_MS: '1000', ACCEPT_DEADLINE_MS: '1000' };
    // Blank, in case the checkout's own .env sets them.
    const ownServers = { POSTGRES_URL: '', KAFKA_BROKERS: '', STRIPE_SECRET_KEY: '' };
    second = await ready(launch('npm', ['start'], '.', { ...settings, ...deadlines, ...ownServers }));
  }, BOOT_TIMEOUT);

  it('keeps the data and the signing keys, and does not load the demo again', async () => {
    expect(await ok(ada.get(`/api/orders/customer/${ada.id}`))).toMatchObject({ total: 4 });
    expect(await market.stock(cups)).toMatchObject({ onHand: 100, reserved: 26 });
    expect(second.output).not.toContain('order.created');
  });

  it('cancels an order that is not paid in time, and one that is not accepted in time', async () => {
    const unpaid = await market.place(ada, [[cups, 10]]);
    await eventually(() => ok(ada.post('/api/payments', { orderId: ignored, ...VISA })));

    await market.orderBecomes(ada, ignored, {
      status: 'Cancelled',
      cancellationReason: 'merchant_timeout',
      refundedAmount: 20_000,
    });
    const { history } = await market.orderBecomes(ada, unpaid.id, {
      status: 'Cancelled',
      cancellationReason: 'payment_timeout',
    });
    expect(Date.parse(history.at(-1)!.at)).toBeGreaterThanOrEqual(Date.parse(unpaid.payBy!));
    await market.stockBecomes(cups, { onHand: 100, reserved: 6 });
    expect(await market.ledger(unpaid.id, ignored)).toEqual({ charged: 20_000, refunded: 20_000 });
  });

  it('leaves no process behind after Ctrl-C', async () => {
    const { pids } = market.info;
    process.kill(-second.child.pid!, 'SIGINT');
    await second.exit;
    expect(running(pids)).toEqual([]);
    expect(existsSync(join(dataDir, 'stack.json'))).toBe(false);
  }, 120_000);
});
