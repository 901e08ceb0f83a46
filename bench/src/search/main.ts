// Measures the catalog's search over HTTP, on servers of its own.
// docs/marketplace/search.md has the method and the figures.
import { ApiClient, ok, type Stack, startStack } from '#stack';
import { program } from 'commander';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { cpus } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { percentile } from '../harness/measure.js';
import { whole } from '../traffic/command.js';
import { generator } from './catalog-data.js';

const { products } = program
  .option('--products <count>', 'measure at this size alone', whole(2000, 1_000_000))
  .parse()
  .opts<{ products?: number }>();
const SIZES = products === undefined ? [10_000, 100_000] : [products];
const WARM_UP = 50;
const REQUESTS = 100;
const EDITS = 5;

const { product, requests } = generator(1);
const table: Record<string, Record<string, string>> = {};

const stack = await startStack({
  settings: { PUBLIC_URL: 'http://shop.localhost', OUTBOX_RELAY: 'embedded', LOG_LEVEL: 'error' },
  replicas: { gateway: 0, order: 0, inventory: 0, payment: 0, merchant: 0, notification: 0 },
  // No options, in place of those for a quick start, so that the optimising compiler runs.
  search: { jvmOptions: [] },
  onProgress: (message) => console.error(message),
});
// Stopping also deletes the servers' files.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void stack.stop());
try {
  const catalog = new ApiClient(stack.info.apps.catalog![0]!, await merchantToken(stack));
  for (const size of SIZES) {
    console.error(`Measuring at ${size} products`);
    const note = (row: string, figure: string): void => {
      (table[row] ??= {})[`${size} products`] = figure;
      console.error(`  ${row} ${figure}`);
    };
    await fill(stack, size);
    note('Rebuild', `${((await timed(() => rebuildIndex(stack))) / 1000).toFixed(1)} s`);
    const { total } = await ok(catalog.get<{ total: number }>('/api/products'));
    if (total !== size) throw new Error(`The index has ${total} products, not ${size}.`);

    for (const query of Object.values(requests)) await sample(WARM_UP, () => search(catalog, query()));
    for (const [name, query] of Object.entries(requests)) {
      const times = await sample(REQUESTS, () => search(catalog, query()));
      note(`${name}: p50 / p95`, `${percentile(times, 0.5).toFixed(1)} / ${percentile(times, 0.95).toFixed(1)} ms`);
    }
    const lags = await sample(EDITS, () => addAndFind(catalog));
    note('From saving to found: slowest', `${percentile(lags, 1).toFixed(0)} ms`);
  }
} finally {
  await stack.stop();
}
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
console.table(table);

async function merchantToken({ info }: Stack): Promise<string | undefined> {
  const identity = new ApiClient(info.apps.identity![0]!);
  const login = { email: 'merchant@example.com', password: randomUUID() };
  await ok(identity.post('/api/account/register', { ...login, name: 'Merchant', role: 'merchant' }));
  return (await identity.signIn(login.email, login.password)).token;
}

/** Tops the catalog up to `size`, straight into Postgres: it is searching that is measured, not saving. */
async function fill({ info }: Stack, size: number): Promise<void> {
  const database = new pg.Client(info.databases.catalog);
  await database.connect();
  try {
    const { rows } = await database.query<{ count: number }>('SELECT count(*)::int FROM products');
    for (let missing = size - rows[0]!.count; missing > 0; missing -= 5000) {
      const products = Array.from({ length: Math.min(missing, 5000) }, () => ({ id: randomUUID(), ...product() }));
      await database.query(
        `WITH new AS (
           SELECT * FROM json_to_recordset($1)
           AS new (id uuid, name text, description text, category text, price bigint, stock bigint)
         ), levels AS (
           INSERT INTO availability (product_id, available, version) SELECT id, stock, 0 FROM new
         )
         INSERT INTO products (id, merchant_id, name, name_key, description, category, category_key, price, version)
         SELECT id, $2, name, lower(name), description, category, lower(category), price, 1 FROM new`,
        [JSON.stringify(products), randomUUID()],
      );
    }
    await database.query('ANALYZE products, availability');
  } finally {
    await database.end();
  }
}

function rebuildIndex({ info }: Stack): Promise<unknown> {
  return promisify(execFile)(process.execPath, ['dist/apps/catalog/src/rebuild-search.js'], {
    env: { DATABASE_URL: info.databases.catalog, SEARCH_URL: info.search },
  });
}

async function search(catalog: ApiClient, query: string): Promise<void> {
  const { facets } = await ok(catalog.get<{ facets: { categories: unknown[] } }>(`/api/products?${query}`));
  if (facets.categories.length === 0) throw new Error(`${query} matched nothing, which would flatter the figures.`);
}

async function addAndFind(catalog: ApiClient): Promise<void> {
  const name = String(Date.now());
  await ok(catalog.post('/api/products', { name, price: 100, stockQuantity: 1 }));
  while ((await ok(catalog.get<{ total: number }>(`/api/products?search=${name}`))).total === 0) await delay(20);
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function sample(count: number, work: () => Promise<unknown>): Promise<number[]> {
  const times: number[] = [];
  while (times.length < count) times.push(await timed(work));
  return times;
}
