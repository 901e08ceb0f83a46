// The command, in repositories that lack some or all of the services' code.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CustomersModule } from '../../examples/credit-limit/src/customers.js';
import { Orders, OrdersModule } from '../../examples/credit-limit/src/orders.js';
import { eventually } from '../support/eventually.js';
import { startExampleService } from '../support/example-service.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { project, repository } from './project.js';

const kafka = kafkaForTest();
const source = (file) => readFileSync(join(repository, file), 'utf8');

/** Has a process run as if neither Nest nor a compiler were installed. */
const BARE = {
  NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(`
    import Module from 'node:module';
    const refuse = (name) => { if (/^(@nestjs|@swc|typescript)\\b/.test(name)) throw new Error(name + ' is not installed'); };
    Module.registerHooks({ resolve: (name, context, next) => (refuse(name), next(name, context)) });
    const { _resolveFilename } = Module;
    Module._resolveFilename = (name, ...rest) => (refuse(name), _resolveFilename.call(Module, name, ...rest));`)}`,
};

test.each([
  ['marketplace', 'quadrille.config.ts', 'order inventory payment merchant notification catalog identity loyalty'],
  ['trip', 'examples/trip/quadrille.config.ts', 'trips flights hotels payments'],
])(
  'the %s gives the same from its manifests alone, with neither Nest nor a compiler',
  async (_, file, services) => {
    const original = JSON.stringify(join(repository, file));
    const whole = project({
      'quadrille.config.mjs': `import config from ${original}; export default { services: config.services };`,
    });
    const names = services.split(' ');
    expect(await whole.run('manifest', ...names, '--out', 'manifests')).toMatchObject({ code: 0, err: '' });

    const listed = Object.fromEntries(names.map((name) => [name, { manifest: `manifests/${name}.json` }]));
    const config = `import { defineConfig, type ServiceConfig } from 'quadrille/config';
    const services: Record<string, ServiceConfig> = ${JSON.stringify(listed)};
    export default defineConfig({ services });`;
    const bare = project({ 'package.json': { type: 'commonjs' }, 'quadrille.config.ts': config }, [], BARE);
    cpSync(join(whole.root, 'manifests'), join(bare.root, 'manifests'), { recursive: true });

    const [fromModules, fromManifests] = await Promise.all(
      [whole, bare].map(async ({ root, run, read }) => {
        const printed = [await run('check', '--update-snapshot', '--json'), await run('docs'), await run('topics')];
        const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).filter((name) =>
          name.includes('.'),
        );
        return {
          printed,
          snapshot: read('quadrille.schemas.json'),
          docs: docs.sort().map((name) => [name, read(`docs/${name}`)]),
        };
      }),
    );
    expect(fromManifests).toEqual(fromModules);
    expect(fromManifests.printed).toMatchObject([{ code: 0, err: '' }, { code: 0 }, { code: 0 }]);
    expect(fromManifests.docs).toHaveLength(names.length + 3);

    bare.write('quadrille.config.ts', `@Module({})\nclass Shop {}`);
    expect((await bare.run('check')).err).toContain('Reading TypeScript needs @swc/core');
  },
  120_000,
);

describe("the guide's orders service, alone in its repository", () => {
  const guide = (name) => source(`examples/credit-limit/src/${name}.ts`);
  const common = {
    'package.json': { type: 'module' },
    'src/events.ts': guide('events'),
    'src/service.ts': guide('service'),
  };
  const packages = ['@nestjs', 'zod', 'typeorm'];
  const env = { TEST_POSTGRES_URL: process.env.TEST_POSTGRES_URL };
  const configOf = (own, other, more = '') => `export default {
    services: { ${own}: { module: () => import('./src/${own}.js') }, ${other}: { manifest: 'manifests/${other}.json' } }, ${more} };`;

  const customers = project(
    { ...common, 'src/customers.ts': guide('customers'), 'quadrille.config.ts': configOf('customers', 'orders') },
    packages,
  );
  const orders = project(
    {
      ...common,
      'src/orders.ts': guide('orders'),
      'quadrille.config.ts': configOf('orders', 'customers', `simulation: () => import('./src/scenarios.js')`),
      'src/scenarios.ts': `
        import { Test } from '@nestjs/testing';
        import { readManifest } from 'quadrille/manifests';
        import { defineScenario, defineSystem, standIn } from 'quadrille/testing';
        import { CreditRefused, OrderRejected } from './events.js';
        import { Orders, OrdersModule } from './orders.js';

        export const system = defineSystem({
          services: {
            orders: ({ databaseUrl }) => {
              process.env.DATABASE_URL = databaseUrl;
              return Test.createTestingModule({ imports: [OrdersModule] });
            },
            customers: standIn(readManifest('manifests/customers.json')),
          },
        });

        export const scenarios = [
          defineScenario({
            name: 'an order',
            given: (world) => world.get(Orders).place('a', { customerId: 'ada', total: 10 }),
            always: {
              'an order with no credit is rejected': async (scene) =>
                scene.events(CreditRefused).length === 0 || (await scene.get(Orders).read('a')).status === 'rejected',
            },
            sometimes: { 'it is approved': (scene) => scene.events(OrderRejected).length === 0 },
          }),
        ];`,
    },
    packages,
    env,
  );
  beforeAll(async () => orders.write('manifests/customers.json', (await customers.run('manifest')).out));

  test("passes check beside its neighbour's manifest", async () => {
    expect(await orders.run('check', '--update-snapshot', '--strict')).toMatchObject({ code: 0 });
  });

  test('has a bug on its failure path found by simulate, and passes once that is fixed', async () => {
    const right = "if (await decide(tx, 'rejected'))";
    orders.write(
      'src/orders.ts',
      guide('orders').replace(
        right,
        "if (await decide(tx, tx.event.type === 'credit.refused' ? 'approved' : 'rejected'))",
      ),
    );
    expect(await orders.run('simulate')).toMatchObject({
      code: 1,
      out: expect.stringMatching(
        /stand-in\.Customers\.reserve.*credit\.refused.*Not true: an order with no credit is rejected/s,
      ),
    });
    orders.write('src/orders.ts', guide('orders'));
    expect(await orders.run('simulate')).toMatchObject({ code: 0, out: expect.stringContaining('1 passed, 0 failed') });
  }, 120_000);

  test('manifest --check fails while the committed file is missing or stale, whatever its layout', async () => {
    const { run, write, read, root } = customers;
    const check = () => run('manifest', '--out', 'customers.json', '--check');
    expect(await check()).toMatchObject({ code: 1, out: expect.stringContaining('customers.json is out of date') });
    expect(await run('manifest', '--out', 'customers.json')).toMatchObject({ code: 0, out: 'Wrote customers.json.\n' });
    expect(read('customers.json')).toBe(orders.read('manifests/customers.json'));

    write(
      'customers.json',
      `\ufeff${JSON.stringify(JSON.parse(read('customers.json')), null, '\t').replaceAll('\n', '\r\n')}`,
    );
    expect(await check()).toMatchObject({ code: 0 });
    write('src/customers.ts', guide('customers').replace('fails: [CreditRefused]', 'fails: []'));
    expect(await check()).toMatchObject({ code: 1 });
    rmSync(join(root, 'customers.json'));
  });

  test.each([
    [['--out', 'package.json'], 'package.json is not a manifest of customers'],
    [['--check'], '--check goes with --out'],
    [['custmers'], 'no service "custmers"'],
    [['customers', 'orders'], 'give a folder in --out'],
  ])('manifest %j is refused', async (args, message) => {
    expect(await customers.run('manifest', ...args)).toMatchObject({
      code: 2,
      out: '',
      err: expect.stringContaining(message),
    });
  });
});

test('trace and the console follow a running system from its manifests alone', async () => {
  const apps = [];
  const services = {};
  const { root, run, write } = project({});
  const config = join(repository, 'examples/credit-limit/quadrille.config.ts');
  await run('manifest', '--config', config, '--out', join(root, 'manifests'));
  let server;
  try {
    for (const [name, module] of Object.entries({ orders: OrdersModule, customers: CustomersModule })) {
      const database = await startExampleService(module, kafka, apps);
      services[name] = { manifest: `manifests/${name}.json`, database };
    }
    write('quadrille.config.mjs', `export default ${JSON.stringify({ services, kafka })};`);
    await apps[0].get(Orders).place('first', { customerId: 'nobody', total: 10 });

    const token = 'a token of thirty-two characters or more';
    const script = `import { runConsole } from ${JSON.stringify(join(repository, 'libs/quadrille-tools/dist/console/run.js'))};
      process.send((await runConsole(process.env)).url);`;
    write('console.mjs', script);
    const env = { PORT: '0', DATABASE_URL: await createDatabase(), CONSOLE_TOKEN: token };
    server = spawn(process.execPath, ['console.mjs'], {
      cwd: root,
      env,
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const [url] = await once(server, 'message');
    await eventually(async () => {
      const response = await fetch(`${url}/api/sagas?state=compensated`, {
        headers: { authorization: `Bearer ${token}` },
      });
      expect(await response.json()).toMatchObject({ items: [{ id: 'first' }] });
    });
    expect(await run('trace', 'first')).toMatchObject({
      code: 0,
      out: expect.stringMatching(/order\.placed.*credit\.refused.*Orders\.reject.*order\.rejected/s),
    });
  } finally {
    server?.kill();
    await Promise.all(apps.map((app) => app.close()));
  }
}, 120_000);
