import { ProductCreated, ProductUpdated, ShopSaved, StockChanged } from '#contracts';
import { jest } from '@jest/globals';
import fc from 'fast-check';
import { browse } from '../listing/browse.js';
import { SORTS } from '../listing/criteria.js';
import { SEARCH_CLIENT } from './search-client.js';
import { SearchIndex } from './search-index.js';
import { eventually } from '../../../../test/support/eventually.js';
import type { TestUser } from '../../../../test/support/service.js';
import { startCatalog, type TestCatalog } from '../../../../test/support/catalog.js';

let catalog: TestCatalog;
let index: SearchIndex;
let kiln: TestUser;
let loom: TestUser;

type Query = Record<string, string | number | boolean>;
const get = (query: Query, path = '/api/products') =>
  catalog.anonymous.get(`${path}?${new URLSearchParams(query as Record<string, string>)}`);
const names = async (query: Query, path?: string) =>
  (await get(query, path)).body.items.map(({ name }: { name: string }) => name);
const finds = (search: string, expected: string[]) =>
  eventually(async () => expect(await names({ search })).toEqual(expected));

async function add(name: string, details: object = {}, merchant = kiln) {
  const { status, body } = await merchant.post('/api/products', { name, price: 100, stockQuantity: 1, ...details });
  expect(status).toBe(201);
  return body;
}
const rename = (id: string, name: string) => kiln.put(`/api/products/${id}`, { name, price: 100 });

beforeAll(async () => {
  catalog = await startCatalog();
  index = catalog.app.get(SearchIndex);
  [kiln, loom] = await Promise.all([catalog.signIn('merchant'), catalog.signIn('merchant')]);
  await add('Teapot', { price: 4200, category: 'Kitchen', description: 'Cast iron.' });
  await add('Cast iron teapot', { price: 6000, category: 'kitchen ', stockQuantity: 0 });
  await add('Mug', { price: 1200, category: 'Kitchen', description: 'Goes with the teapot.' });
  await add('Teapot cosy', { price: 900, category: 'Décor' }, loom);
  await add('Rug', { price: 9900, category: 'Décor' }, loom);
  await add('Crème brûlée torch', { description: 'Model 2024, with iron cast stand.' });
  await add('Wireless headphones (black)', { category: 'Audio' });
  await add('écran');
  await Promise.all(Array.from({ length: 23 }, () => add('Button')));
  await eventually(async () => expect((await get({})).body.total).toBe(31));
});
afterAll(() => catalog.stop());

describe('a search', () => {
  const headphones = ['Wireless headphones (black)'];
  const torch = ['Crème brûlée torch'];

  test.each([
    ['ignores case', 'HEADPHONES', headphones],
    ['ignores missing accents', 'creme brulee', torch],
    ['ignores extra accents', 'tórch', torch],
    ['completes prefixes', 'wirel h', headphones],
    ['forgives a missing letter', 'hedphones', headphones],
    ['forgives swapped letters', 'wireless haedphones', headphones],
    ['forgives a wrong first letter', 'gorch', torch],
    ['forgives a typo in an unfinished word', 'haedph', headphones],
    ['takes a plural for its singular', 'mugs', ['Mug']],
    ['adds no near misses to a word that exists', 'rug', ['Rug']],
    ['does not bend numbers', 'torch 2025', []],
    ['needs every word', 'teapot headphones', []],
    ['joins two words', 'tea pot cosy', ['Teapot cosy']],
    ['joins two words in the plural', 'head phones wire less', headphones],
    ['splits a word', 'castiron', ['Cast iron teapot']],
    ['does not join numbers', 'torch 20 24', []],
    ['looks in categories', 'audio', headphones],
    [
      'ranks names above descriptions, and short names first',
      'teapot',
      ['Teapot', 'Teapot cosy', 'Cast iron teapot', 'Mug'],
    ],
    ['ranks so with a typo too', 'teapto', ['Teapot', 'Teapot cosy', 'Cast iron teapot', 'Mug']],
    ['takes brackets as text', '(black', headphones],
    ['takes a minus as text', 'headphones -black', headphones],
    ['takes OR as text', 'mug OR rug', []],
    ['takes a field name as text', 'nameWords:mug', []],
    ['takes a wildcard as text', '*', []],
    ['takes JSON as text', '"}},{"match_all":{}}', []],
    [
      'copes with many words',
      [...'abcdefghijklmnopqrstuvwxyz'].map((letter) => `${letter}uttom`).join(' '),
      Array(20).fill('Button'),
    ],
  ])('%s', async (_, search, expected) => {
    expect(await names({ search })).toEqual(expected);
  });

  test("finds a shop's products by its newest name, below those that have the word themselves", async () => {
    const shop = { merchantId: loom.id, email: 'loom@example.com' };
    await catalog.publish(ShopSaved, { ...shop, name: 'Wéaver & Mug', version: 2 });
    await catalog.publish(ShopSaved, { ...shop, name: 'Spindle', version: 1 });
    await finds('weav', ['Rug', 'Teapot cosy']);
    expect(await names({ search: 'weaver teapot' })).toEqual(['Teapot cosy']);
    expect(await names({ search: 'mug' })).toEqual(['Mug', 'Rug', 'Teapot cosy']);
    expect(await names({ search: 'spindle' })).toEqual([]);

    await catalog.publish(ShopSaved, { ...shop, name: 'Loom', version: 3 });
    await finds('weaver', []);
  });

  test('of nothing but spaces lists everything', async () => {
    expect((await get({ search: '  ', category: '' })).body.total).toBe(31);
  });

  test('filters by category, price, stock and shop', async () => {
    const search = 'teapot';
    expect(await names({ search, category: 'DECOR' })).toEqual(['Teapot cosy']);
    expect(await names({ search, minPrice: 1200, maxPrice: 4200 })).toEqual(['Teapot', 'Mug']);
    expect(await names({ search, inStock: false })).toEqual(['Cast iron teapot']);
    expect(await names({ search }, `/api/products/merchant/${loom.id}`)).toEqual(['Teapot cosy']);
    expect(await names({ search: 'rug', category: 'Kitchen' })).toEqual([]);
  });

  test('counts each facet under every filter but its own', async () => {
    expect((await get({ search: 'teapot', category: 'Kitchen', inStock: true, maxPrice: 2000 })).body).toMatchObject({
      total: 1,
      facets: {
        categories: [
          { name: 'Décor', count: 1 },
          { name: 'Kitchen', count: 1 },
        ],
        minPrice: 1200,
        maxPrice: 4200,
        inStock: 1,
      },
    });
    expect((await get({ search: 'zzzzzz' })).body.facets).toEqual({
      categories: [],
      minPrice: null,
      maxPrice: null,
      inStock: 0,
    });
  });

  test.each([
    ['price_asc', ['Teapot cosy', 'Mug', 'Teapot', 'Cast iron teapot']],
    ['price_desc', ['Cast iron teapot', 'Teapot', 'Mug', 'Teapot cosy']],
    ['name', ['Cast iron teapot', 'Mug', 'Teapot', 'Teapot cosy']],
    ['newest', ['Teapot cosy', 'Mug', 'Cast iron teapot', 'Teapot']],
  ])('sorts by %s', async (sort, expected) => {
    expect(await names({ search: 'teapot', sort })).toEqual(expected);
  });

  test('pages through ties once each, though they are written again meanwhile', async () => {
    const seen: string[] = [];
    for (const page of [1, 2, 3]) {
      const { items } = (await get({ search: 'button', page, pageSize: 10 })).body;
      seen.push(...items.map(({ id }: { id: string }) => id));
      await rename(items[0].id, 'Button');
      await index.update([items[0].id]);
      await catalog.client.indices.refresh({ index: catalog.index });
    }
    expect(seen).toHaveLength(23);
    expect(new Set(seen).size).toBe(23);
  });

  test('goes as deep as 10,000 results, and says so beyond', async () => {
    expect(await get({ search: 'mug', page: 334, pageSize: 30 })).toMatchObject({
      status: 200,
      body: { items: [], total: 1 },
    });
    expect(await get({ search: 'mug', page: 101, pageSize: 100 })).toMatchObject({
      status: 400,
      body: { detail: expect.stringContaining('first 10000 results'), errors: [{ field: 'page' }] },
    });
  });

  test.each([
    { sort: 'cheap' },
    { minPrice: 'ten' },
    { minPrice: 2, maxPrice: 1 },
    { inStock: 'yes' },
    { search: 'x'.repeat(201) },
  ])('names the parameter at fault (%#)', async (query) => {
    expect(await get(query as Query)).toMatchObject({
      status: 400,
      body: { errors: [{ field: Object.keys(query)[0] }] },
    });
  });
});

test('lists categories by name, with the spellings of one counted together', async () => {
  expect((await get({ page: 2, pageSize: 2 }, '/api/categories')).body).toEqual({
    items: [{ name: 'Kitchen', count: 3 }],
    total: 3,
  });
});

test('gives the same list from Postgres as from the index', async () => {
  const criteria = fc.record(
    {
      merchantId: fc.constantFrom(kiln.id, loom.id),
      categoryKey: fc.constantFrom('kitchen', 'decor', 'none'),
      minPrice: fc.constantFrom(0, 100, 1200),
      maxPrice: fc.constantFrom(1200, 6000, Number.MAX_SAFE_INTEGER),
      inStock: fc.boolean(),
      sort: fc.constantFrom(...SORTS.filter((sort) => sort !== 'relevance')),
      offset: fc.constantFrom(0, 1, 20),
      limit: fc.constantFrom(2, 100),
    },
    { requiredKeys: ['sort', 'offset', 'limit'] },
  );
  await fc.assert(
    fc.asyncProperty(criteria, async (asked) => {
      expect(await index.search(asked)).toEqual(await browse(catalog.dataSource, asked));
    }),
    { seed: 4, numRuns: 60 },
  );
});

describe('the index', () => {
  afterEach(() => {
    jest.restoreAllMocks();
    catalog.line.set('none');
  });

  test('follows edits, stock and deletion, and no late event brings back what was', async () => {
    const [lamp, vase] = [await add('Lamp'), await add('Vase')];
    await rename(lamp.id, 'Lantern');
    await kiln.delete(`/api/products/${vase.id}`);
    await catalog.publish(StockChanged, { productId: lamp.id, available: 0, version: 5 });
    await eventually(async () => expect(await names({ search: 'lantern', inStock: false })).toEqual(['Lantern']));
    await finds('vase', []);

    const update = jest.spyOn(index, 'update');
    for (const { id: productId, ...old } of [lamp, vase]) {
      await catalog.publish(ProductCreated, { ...old, productId, stockQuantity: 1, version: 1 });
      await catalog.publish(ProductUpdated, { ...old, productId, version: 1 });
      await catalog.publish(StockChanged, { productId, available: 7, version: 4 });
    }
    await eventually(() => expect(update.mock.calls.flat(2).length).toBeGreaterThanOrEqual(6));
    await Promise.all(update.mock.results.map(({ value }) => value));
    await catalog.client.indices.refresh({ index: catalog.index });
    expect((await get({ search: 'lantern' })).body.items).toMatchObject([{ name: 'Lantern', available: 0 }]);
    expect(await names({ search: 'vase' })).toEqual([]);
  });

  test('refuses a write that was held up while its product was deleted', async () => {
    const bulk = jest.spyOn(catalog.client, 'bulk');
    const clock = await add('Clock');
    await finds('clock', ['Clock']);
    const [stale] = bulk.mock.calls.find((call) => JSON.stringify(call).includes(clock.id))!;
    await catalog.client.indices.putSettings({ index: catalog.index, settings: { gc_deletes: '0s' } });
    await kiln.delete(`/api/products/${clock.id}`);
    await finds('clock', []);

    await catalog.client.bulk({ ...stale, refresh: true });
    expect(await names({ search: 'clock' })).toEqual([]);
  });

  test('serves during a rebuild, and keeps the writes made after the rebuild has read their rows', async () => {
    const [stool, easel] = [await add('Stool'), await add('Easel')];
    const before = await catalog.indices();
    let written: Promise<void> | undefined;
    async function write() {
      await Promise.all([rename(stool.id, 'Bench'), kiln.delete(`/api/products/${easel.id}`), add('Hammock')]);
      // Once the old index shows them, the feed will not come to them again.
      await Promise.all([finds('bench', ['Bench']), finds('easel', []), finds('hammock', ['Hammock'])]);
    }
    await index.rebuild({ onProgress: () => (written ??= write()) });

    const after = await catalog.indices();
    expect(after).toHaveLength(1);
    expect(after).not.toEqual(before);
    const found = await Promise.all(['bench', 'stool', 'easel', 'hammock', 'mug'].map((search) => names({ search })));
    expect(found).toEqual([['Bench'], [], [], ['Hammock'], ['Mug']]);
  });

  test('outlives a rebuild that fails, and two at once, with no search refused', async () => {
    await expect(index.rebuild({ onProgress: () => Promise.reject(new Error('Interrupted')) })).rejects.toThrow(
      'Interrupted',
    );
    let rebuilding = true;
    const rebuilds = Promise.all([index.rebuild(), index.rebuild()]).finally(() => (rebuilding = false));
    while (rebuilding) expect(await get({ search: 'mug' })).toMatchObject({ status: 200, body: { total: 1 } });

    const { total } = (await get({})).body;
    expect(await rebuilds).toEqual([total, total]);
    expect(await catalog.indices()).toHaveLength(1);
  });

  test('has moved searches to the new index before it deletes the old, and clears that away later if it could not', async () => {
    const [old] = await catalog.indices();
    const { indices } = catalog.app.get(SEARCH_CLIENT);
    const deleting = jest.spyOn(indices, 'delete').mockRejectedValueOnce(new Error('Interrupted'));
    await expect(index.rebuild()).rejects.toThrow('Interrupted');
    deleting.mockRestore();
    expect(await catalog.indices()).toEqual(expect.arrayContaining([old]));
    expect(await indices.existsAlias({ index: old, name: index.name })).toBe(false);
    expect(await names({ search: 'mug' })).toEqual(['Mug']);

    await index.rebuild();
    expect(await catalog.indices()).toHaveLength(1);
  });

  test('builds itself again when deleted, and never answers from a part of the catalog', async () => {
    await catalog.client.indices.delete({ index: await catalog.indices() });
    await add('Kettle');
    const answer = await eventually(async () => {
      const answer = await get({ search: 'button' });
      expect(answer.status).not.toBe(503);
      return answer;
    });
    expect(answer.body.total).toBe(23);
    await finds('kettle', ['Kettle']);
  });

  test('can be away: only words get 503, and it catches up afterwards', async () => {
    const quilt = await add('Quilt');
    await finds('quilt', ['Quilt']);
    catalog.line.set('cut');

    const refused = await get({ search: 'quilt' });
    expect(refused).toMatchObject({ status: 503, body: { detail: expect.stringContaining('Search is unavailable') } });
    expect(refused.headers.get('retry-after')).toBe('2');
    await kiln.delete(`/api/products/${quilt.id}`);
    const pillow = await add('Pillow', { category: 'Bedding' });
    await catalog.publish(StockChanged, { productId: pillow.id, available: 8, version: 2 });
    await eventually(async () => expect((await get({}, `/api/products/${pillow.id}`)).body.available).toBe(8));
    expect(await names({ category: 'Bedding' })).toEqual(['Pillow']);
    expect((await get({}, '/health/ready')).status).toBe(200);

    catalog.line.set('none');
    await finds('quilt', []);
    await eventually(async () =>
      expect((await get({ search: 'pillow' })).body.items).toMatchObject([{ available: 8 }]),
    );
  });
});
