import { project } from './project.js';

const sources = (extension) => ({
  'tsconfig.json':
    '{ // As Nest writes it\n "compilerOptions": { "baseUrl": "./", "paths": { "@events": ["./src/events"] } } }',
  'quadrille.config.ts': `
    import { defineConfig } from 'quadrille/config';
    export default defineConfig({ services: { shop: { module: () => import('./src/shop.module${extension}') } } });`,
  'src/events/index.ts': `
    import { defineEvent } from 'quadrille';
    import { z } from 'zod';
    export interface Paid { id: string }
    export const OrderPaid = defineEvent({ type: 'paid', topic: 'orders', key: ({ id }) => id, schema: z.object({ id: z.string() }) });`,
  'src/prices.ts': 'export class Prices {}',
  'src/shop.module.ts': `
    import { Controller, Module } from '@nestjs/common';
    import { QuadrilleModule, Step, type StepContext } from 'quadrille';
    import { OrderPaid, type Paid } from '@events';
    import { Prices } from 'src/prices${extension}';
    enum Size { Small }
    @Controller()
    class Steps {
      constructor(private readonly prices: Prices) {}
      @Step({ on: OrderPaid }) ship(order: Paid, tx: StepContext): Size { return Size.Small; }
    }
    @Module({ imports: [QuadrilleModule.forRoot({ service: 'shop', kafka: { brokers: [] } })], controllers: [Steps] })
    export class ShopModule {}
    console.log('injects', Reflect.getMetadata('design:paramtypes', Steps)[0].name);
    setInterval(() => {}, 1000);`,
});

test.concurrent.each([
  ['module', 'typescript', '.js'],
  ['commonjs', 'typescript', ''],
  ['commonjs', '@swc', ''],
])("reads a %s project's decorators with its own %s", async (type, compiler, extension) => {
  const { run } = project({ 'package.json': { type }, ...sources(extension) }, ['@nestjs', 'zod', compiler]);
  const { code, out, err } = await run('check', '--json', '--update-snapshot');
  expect({ code, err }).toEqual({ code: 1, err: 'injects Prices\n' });
  expect(JSON.parse(out)).toMatchObject({
    ok: false,
    findings: [{ rule: 'never-emitted', service: 'shop', handler: 'Steps.ship', event: 'paid' }],
  });
});

test.concurrent('reads compiled CommonJS', async () => {
  const { run } = project(
    {
      'quadrille.config.cjs': `module.exports = { services: { shop: { module: () => import('./dist/shop.js') } } };`,
      'dist/shop.js': `
        const { QuadrilleModule } = require('quadrille');
        exports.ShopModule = class ShopModule {};
        require('@nestjs/common').Module({ imports: [QuadrilleModule.forRoot({ service: 'shop' })] })(exports.ShopModule);`,
    },
    ['@nestjs'],
  );
  expect(await run('check', '--update-snapshot')).toMatchObject({
    code: 0,
    out: expect.stringContaining('in 1 service'),
  });
});

const manifest = (required) => ({
  service: 'shop',
  events: [{ type: 'paid', topic: 'orders', schema: { type: 'object', properties: {}, required } }],
  handlers: [
    { kind: 'action', name: 'pay', emits: ['paid'] },
    { kind: 'step', name: 'ship', on: 'paid' },
  ],
});
const withManifest = {
  'quadrille.config.mjs': `export default { services: { shop: { manifest: 'shop.json' } } };`,
  'shop.json': manifest([]),
};

test.concurrent('keeps the snapshot from a breaking change until that is accepted', async () => {
  const { run, write, read } = project(withManifest);
  expect(await run('check')).toMatchObject({
    code: 1,
    out: expect.stringContaining('There is no quadrille.schemas.json'),
  });
  expect(await run('check', '--update-snapshot')).toMatchObject({ code: 0 });
  const recorded = read('quadrille.schemas.json');

  write('shop.json', manifest(['id']));
  expect(await run('check', '--update-snapshot')).toMatchObject({
    code: 1,
    out: expect.stringContaining(
      'breaks-stored-events  shop: ship\n  It could not take paid events already in Kafka: id may be missing.',
    ),
  });
  expect(read('quadrille.schemas.json')).toBe(recorded);
  expect(await run('check', '--update-snapshot', '--accept-breaking')).toMatchObject({ code: 0 });
  expect(await run('check')).toMatchObject({ code: 0, out: expect.stringContaining('No problems') });
});

test.concurrent("passes with the first release's snapshot, and says how to upgrade it", async () => {
  const forms = [{ topic: 'orders', sent: true, read: true, schema: manifest([]).events[0].schema }];
  const { run, read } = project({
    ...withManifest,
    'quadrille.schemas.json': { format: 1, events: [{ id: 'paid', forms }] },
  });
  expect(await run('check')).toMatchObject({ code: 0, out: expect.stringMatching(/--update-snapshot.* by itself/) });
  await run('check', '--update-snapshot');
  expect(JSON.parse(read('quadrille.schemas.json')).services).toMatchObject([{ name: 'shop' }]);
});

test.concurrent('says which service to deploy first, also against an earlier snapshot', async () => {
  const mail = (...types) => ({ service: 'mail', handlers: types.map((on) => ({ kind: 'step', name: on, on })) });
  const { run, write, read } = project({
    'quadrille.config.mjs': `export default { services: { shop: { manifest: 'shop.json' }, mail: { manifest: 'mail.json' } } };`,
    'shop.json': manifest([]),
    'mail.json': mail('paid'),
  });
  await run('check', '--update-snapshot');
  write('live.json', read('quadrille.schemas.json'));

  const shop = manifest([]);
  shop.events.push({ ...shop.events[0], type: 'shipped' });
  shop.handlers[1].emits = ['shipped'];
  write('shop.json', shop);
  write('mail.json', mail('paid', 'shipped'));
  const order = {
    code: 0,
    out: expect.stringContaining('Deploy mail first, then shop.\n  mail before shop: it reads'),
  };
  expect(await run('check', '--update-snapshot')).toMatchObject(order);
  expect(await run('check', '--against', 'live.json')).toMatchObject(order);

  write('mail.json', mail('shipped'));
  expect(JSON.parse((await run('check', '--json', '--update-snapshot')).out)).toMatchObject({
    snapshotUpdated: false,
    findings: [{ rule: 'breaks-sagas', service: 'mail', event: 'paid' }],
  });
});

test.concurrent('a warning fails only with --strict', async () => {
  const step = (on, emits) => ({ kind: 'step', name: 'answer', on, emits: [emits] });
  const events = (...types) => types.map((type) => ({ type, topic: 'orders' }));
  const { run } = project({
    'quadrille.config.mjs': `export default { services: { shop: { manifest: 'shop.json' }, bank: { manifest: 'bank.json' } } };`,
    'shop.json': {
      service: 'shop',
      sagas: [{ name: 'sale', startsWith: 'placed', endsWith: ['sold'] }],
      events: events('placed', 'sold'),
      handlers: [{ kind: 'action', name: 'place', emits: ['placed'] }, step('paid', 'sold')],
    },
    'bank.json': { service: 'bank', events: events('paid'), handlers: [step('placed', 'paid')] },
  });
  expect(await run('check', '--update-snapshot')).toMatchObject({
    code: 0,
    out: expect.stringMatching(
      /^warning: no-deadline {2}shop: place\n.* waits for bank.*\nNo problems in .* 1 warning\.\n$/s,
    ),
  });
  const { code, out } = await run('check', '--strict', '--json');
  expect({ code, ...JSON.parse(out) }).toMatchObject({
    code: 1,
    ok: false,
    findings: [],
    warnings: [{ event: 'placed' }],
  });
});

test.concurrent('docs --check fails until docs has run', async () => {
  const { run } = project(withManifest);
  expect(await run('docs', '--check')).toMatchObject({
    code: 1,
    out: expect.stringContaining('shop.md is out of date'),
  });
  expect(await run('docs')).toMatchObject({ code: 0 });
  expect(await run('docs', '--check')).toMatchObject({ code: 0 });
});

test.concurrent('sql needs no configuration', async () => {
  const { run } = project({});
  expect(await run('sql')).toMatchObject({ code: 0, out: expect.stringContaining('CREATE SCHEMA') });
  expect((await run('sql', '--from', '1')).out).not.toContain('CREATE SCHEMA');
});

test.concurrent.each([
  [['check'], undefined, 'There is no quadrille.config.ts in'],
  [['check', '--config', 'nope.ts'], undefined, 'There is no file nope.ts.'],
  [['sql', '--from', '99'], undefined, 'It must be a whole number'],
  [['check'], 'export const config = {};', 'must end with "export default defineConfig'],
  [
    ['check'],
    `export default { services: { a: { databse: 'postgres://u:secret@h' } } };`,
    'services.a.databse is not a known field',
  ],
  [['check'], `export default { services: { a: { module: class {} } } };`, 'must be a function that loads the module'],
])('exits with 2 and one line, case %#', async (args, config, message) => {
  const { code, out, err } = await project(config ? { 'quadrille.config.mjs': config } : {}).run(...args);
  expect({ code, out, err }).toEqual({ code: 2, out: '', err: expect.stringMatching(/^quadrille: .*\n$/) });
  expect(err).toContain(message);
  expect(err).not.toContain('secret');
});
