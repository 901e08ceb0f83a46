// Measures examples/line-of-credit in each of its three ways, through its HTTP API.
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { program } from 'commander';
import { freePort } from '#stack';
import { inParallel, median, percentile, repeatInTurn } from '../harness/measure.js';
import { MixedServers } from '../mixed/servers.js';
import { figure, runCommand, whole, withStack } from '../traffic/command.js';

const WAYS = ['choreographed', 'flow', 'atomic'];
const CUSTOMERS = 500;
const WIDTH = 200;
const PRICE = 1000;

interface Options {
  readonly runs: number;
  readonly orders: number;
}

const agent = new Agent({ keepAlive: true });

/** Not by `fetch`, which would take a good part of the machine for itself. */
function send<T>(method: string, url: string, body?: object): Promise<T> {
  return new Promise((resolve, reject) => {
    request(url, { method, agent, headers: { 'content-type': 'application/json' } }, (response) => {
      if (response.statusCode === 200) return resolve(json(response) as Promise<T>);
      reject(new Error(`${method} ${url} answered ${response.resume().statusCode}.`));
    })
      .on('error', reject)
      .end(JSON.stringify(body));
  });
}

/** One way's two services. */
class Shop {
  private placed = 0;

  constructor(
    readonly label: string,
    private readonly urls: Record<'orders' | 'customers', string>,
  ) {}

  async open(): Promise<void> {
    for (let n = 0; n < CUSTOMERS; n++) await send('PUT', this.customer(n), { creditLimit: 2 ** 31 - 1 });
  }

  /** Orders a second, with many at once, and the milliseconds that each took. */
  async measure(count: number, width: number, customers: number): Promise<{ rate: number; times: number[] }> {
    const [began, times] = [performance.now(), [] as number[]];
    await inParallel(width, count, async () => {
      const [n, sent] = [this.placed++, performance.now()];
      const order = { customerId: `c${n % customers}`, items: { apple: 1 } };
      const { status } = await send<{ status: string }>('PUT', `${this.urls.orders}/orders/${n}`, order);
      if (status !== 'approved') throw new Error(`An order of ${this.label} is ${status}.`);
      times.push(performance.now() - sent);
    });
    return { rate: (1000 * count) / (performance.now() - began), times };
  }

  async verify(): Promise<void> {
    let used = 0;
    for (let n = 0; n < CUSTOMERS; n++) used += (await send<{ used: number }>('GET', this.customer(n))).used;
    if (used !== this.placed * PRICE) throw new Error(`${this.label} has lent ${used} for ${this.placed} orders.`);
  }

  private customer(n: number): string {
    return `${this.urls.customers}/customers/c${n}`;
  }
}

async function startShops(servers: MixedServers): Promise<{ shops: Shop[]; stop(): Promise<void> }> {
  const serve = join(await servers.buildExample('line-of-credit'), 'serve.js');
  const GRPC_PORT = String(await freePort());
  const shops: Shop[] = [];
  for (const way of WAYS) {
    const start = async (role: string, dialect: 'postgres' | 'mysql'): Promise<string> => {
      const database = await servers.createDatabase(dialect, `${way}_${role}`);
      const settings = { GRPC_PORT, [`${way}_${role}_DATABASE_URL`.toUpperCase()]: database };
      return servers.startService(`${way}-${role}`, [serve, `${way}-${role}`], settings);
    };
    shops.push(
      new Shop(way, { customers: await start('customers', 'mysql'), orders: await start('orders', 'postgres') }),
    );
    await shops.at(-1)!.open();
  }
  return { shops, stop: () => servers.stop() };
}

const COLUMNS = ['alone p50 ms', 'alone p99 ms', 'orders/s', 'p50 ms', 'p99 ms', 'one customer, orders/s'];

async function measure(shop: Shop, orders: number): Promise<number[]> {
  const alone = await shop.measure(Math.ceil(orders / 20), 1, CUSTOMERS);
  const spread = await shop.measure(orders, WIDTH, CUSTOMERS);
  const hot = await shop.measure(Math.ceil(orders / 2), WIDTH, 1);
  const latencies = ({ times }: typeof alone): number[] => [median(times), percentile(times, 0.99)];
  return [...latencies(alone), spread.rate, ...latencies(spread), hot.rate];
}

async function run(shops: readonly Shop[], { runs, orders }: Options): Promise<boolean> {
  const contenders = shops.map((shop) => ({ label: shop.label, run: () => measure(shop, orders) }));
  const results = await repeatInTurn(contenders, { runs, scale: 1, alone: true });
  for (const shop of shops) await shop.verify();
  const rowOf = (at: number): Record<string, string> =>
    Object.fromEntries(COLUMNS.map((name, column) => [name, figure(median(results[at]!.map((one) => one[column]!)))]));
  console.table(Object.fromEntries(shops.map(({ label }, at) => [label, rowOf(at)])));
  return true;
}

program
  .name('npm run bench:ways --')
  .description('Measures examples/line-of-credit choreographed, as a flow and in atomic transactions.')
  .option('--runs <count>', 'of each way, after one to warm up', whole(1, 20), 5)
  .option('--orders <count>', `in each run, with ${WIDTH} at once`, whole(1, 100_000), 6000);

await runCommand(program, () =>
  withStack(
    (signal) => MixedServers.start(signal, startShops),
    ({ shops }) => run(shops, program.opts<Options>()),
  ),
);
