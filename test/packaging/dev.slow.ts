// `quadrille dev` and `quadrille console`, on the checkout's build. packages.slow.ts runs them from the tarballs.
import { once } from 'node:events';
import { cpSync, existsSync, globSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { parseEnv } from 'node:util';
import { livePid } from '#tools/processes/pid-file.js';
import { freePort } from '#tools/processes/ports.js';
import { Kafka, logLevel } from 'kafkajs';
import { query } from '../library/support/operator.js';
import { eventually } from '../support/eventually.js';
import { mysqlQuery } from '../support/mysql.js';
import { createDatabase } from '../support/servers.js';
import { printed, signInLinkOf } from './dev-command.js';
import { type Launched, Sandbox, type Settings, USERS_PATH } from './sandbox.js';

const TIMEOUT = 300_000;
const ENV = { PATH: `${dirname(process.execPath)}:${USERS_PATH}`, TEST_POSTGRES_URL: undefined };
const ORDERS = `orders: { module: () => import('./src/orders.js') }`;
const CUSTOMERS = `customers: { module: () => import('./src/customers.js'), database: process.env.CUSTOMERS_DATABASE_URL }`;

const sandbox = new Sandbox();
afterAll(() => sandbox.close(), TIMEOUT);

function projectNamed(name: string) {
  const root = sandbox.folder(name);
  for (const path of ['package.json', 'tsconfig.json', 'src'])
    cpSync(join('examples/credit-limit', path), join(root, path), { recursive: true });
  symlinkSync(resolve('node_modules'), join(root, 'node_modules'));
  const launch = (args: string, settings: Settings = {}) =>
    sandbox.launch(root, `exec node_modules/.bin/quadrille ${args}`, { ...ENV, ...settings });
  return {
    root,
    launch,
    async run(args: string, settings?: Settings) {
      const command = launch(args, settings);
      return { code: await command.closed, output: command.output };
    },
    configure: (services: string, file = 'quadrille.config.mts') =>
      writeFileSync(join(root, file), `export default { services: { ${services} } };`),
    settings: (file = 'env') =>
      parseEnv(readFileSync(join(root, '.quadrille', file), 'utf8')) as Record<string, string>,
  };
}

/** Gives a function that says which of the processes that now run on a data folder are still alive. */
function watchProcesses(dataDir: string, ...names: string[]): () => string[] {
  const copies = sandbox.folder(`pids-${crypto.randomUUID()}`);
  for (const name of names) cpSync(join(dataDir, 'run', name), join(copies, name));
  const alive = () => names.filter((name) => livePid(join(copies, name)));
  expect(alive()).toEqual(names);
  return alive;
}

describe('a session of quadrille dev', () => {
  const project = projectNamed('with space and é');
  const dataDir = join(project.root, '.quadrille');
  const PROCESSES = ['lock', 'postgres.pid', 'kafka.pid', 'console.pid'];
  let dev: Launched;
  let link: URL;

  const ask = (path: string, token = new URLSearchParams(link.hash.slice(1)).get('token')) =>
    fetch(new URL(`/api/${path}`, link), { headers: { authorization: `Bearer ${token}` } });
  const servicesInConsole = async () =>
    ((await (await ask('health')).json()) as any).services.map(({ service }: any) => service);
  const withKafka = async <T>(use: (admin: ReturnType<Kafka['admin']>) => Promise<T>) => {
    const admin = new Kafka({ brokers: [project.settings().KAFKA_BROKERS], logLevel: logLevel.NOTHING }).admin();
    return use(admin).finally(() => admin.disconnect());
  };

  it(
    'starts the servers before there is a configuration, and the console once there is',
    async () => {
      dev = project.launch('dev');
      await printed(dev, 'There is no quadrille.config.ts yet');
      expect(Object.keys(project.settings())).toEqual(['KAFKA_BROKERS', 'TEST_POSTGRES_URL']);

      project.configure(ORDERS);
      link = await signInLinkOf(dev);
      const { ORDERS_DATABASE_URL, KAFKA_BROKERS } = project.settings();
      expect(dev.output).toContain(`ORDERS_DATABASE_URL=${ORDERS_DATABASE_URL}\n`);
      expect(project.settings('orders.env')).toEqual({ DATABASE_URL: ORDERS_DATABASE_URL, KAFKA_BROKERS });
      expect(await query(ORDERS_DATABASE_URL, 'SELECT current_database() AS name')).toEqual([{ name: 'orders' }]);
      expect(await servicesInConsole()).toEqual(['orders']);
    },
    TIMEOUT,
  );

  it('listens only on loopback, and keeps its secrets from git, other users and the logs', async () => {
    const { TEST_POSTGRES_URL, KAFKA_BROKERS } = project.settings();
    const sockets = ['tcp', 'tcp6'].flatMap((table) =>
      existsSync(`/proc/net/${table}`) ? readFileSync(`/proc/net/${table}`, 'utf8').split('\n') : [],
    );
    for (const port of [link.port, new URL(TEST_POSTGRES_URL).port, KAFKA_BROKERS.split(':')[1]]) {
      const listening = new RegExp(`: (\\w+):${Number(port).toString(16).toUpperCase()} \\S+ 0A `);
      expect(sockets.flatMap((line) => listening.exec(line)?.[1] ?? [])).toEqual([expect.stringMatching(/0100007F$/)]);
    }
    expect((await ask('system', 'x'.repeat(48))).status).toBe(401);
    expect(await sandbox.run(project.root, 'git init -q && git status --porcelain')).not.toContain('.quadrille');
    for (const file of ['env', 'orders.env', 'kept.json', 'run/dev.json'])
      expect([file, statSync(join(dataDir, file)).mode & 0o077]).toEqual([file, 0]);
    const logs = globSync('logs/*', { cwd: dataDir }).map((log) => readFileSync(join(dataDir, log), 'utf8'));
    expect(logs).toHaveLength(3);
    for (const secret of [new URL(TEST_POSTGRES_URL).password, link.hash.slice('#token='.length, 40)])
      expect(logs.join()).not.toContain(secret);
  });

  it('is found by other commands, but never mixed with another system', async () => {
    project.configure(ORDERS, 'production.config.ts');
    const [found, overridden, other, second] = await Promise.all([
      project.run('status'),
      project.run('status', { KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS }),
      project.run('status --config production.config.ts'),
      project.run('dev --fresh'),
    ]);
    expect(found.output).toMatch(/^Using the settings of "quadrille dev"[^]*orders.*no quadrille schema/);
    expect(overridden.output).toMatch(/^Not using .* KAFKA_BROKERS is set[^]*needs the databases/);
    expect(other.output).toMatch(/^quadrille: This command needs the databases/);
    expect(second).toEqual({ code: 2, output: expect.stringContaining(`as process ${dev.pid}`) });
    expect(second.output).toContain(link.href);
    expect(await servicesInConsole()).toEqual(['orders']);
  });

  it(
    'goes on while the code is broken, and follows it when it is mended',
    async () => {
      const from = dev.output.length;
      project.configure(`${ORDERS}, ${CUSTOMERS.replace('customers.js', 'later.js')}`);
      await printed(dev, 'The console still shows the code as it was', from);
      expect(dev.output.slice(from)).toContain('later.js');
      expect(await servicesInConsole()).toEqual(['orders']);

      writeFileSync(join(project.root, 'src/later.ts'), `export { CustomersModule } from './customers.js';`);
      await printed(dev, 'The console has restarted', from);
      expect(await servicesInConsole()).toEqual(['orders', 'customers']);
      await query(project.settings().CUSTOMERS_DATABASE_URL, 'CREATE TABLE kept ()');
      await withKafka((admin) => admin.createTopics({ topics: [{ topic: 'kept' }], waitForLeaders: false }));
    },
    TIMEOUT,
  );

  it(
    'runs a console alone, with the settings of a deployment',
    async () => {
      const settings = { DATABASE_URL: await createDatabase(), CONSOLE_TOKEN: crypto.randomUUID() };
      const [unset, taken] = await Promise.all([
        project.run('console', { ...settings, CONSOLE_TOKEN: '' }),
        project.run(`console --port ${link.port}`, settings),
      ]);
      expect(unset).toEqual({ code: 2, output: expect.stringMatching(/^quadrille: Set CONSOLE_OIDC_ISSUER.*\n$/) });
      expect(taken).toEqual({ code: 2, output: expect.stringContaining(`Port ${link.port} of 127.0.0.1`) });

      const alone = project.launch('console --port 0', settings);
      await printed(alone, 'Listening on');
      const url = /Listening on ([^"]+)/.exec(alone.output)![1];
      const answer = await fetch(`${url}/api/system`, {
        headers: { authorization: `Bearer ${settings.CONSOLE_TOKEN}` },
      });
      expect(await answer.json()).toMatchObject({ choreography: { sagas: [{ name: 'ordering' }] } });
      process.kill(alone.pid, 'SIGTERM');
      expect(await alone.closed).toBe(0);
      for (const line of alone.output.trim().split('\n'))
        expect(JSON.parse(line)).toMatchObject({ service: 'console' });
    },
    TIMEOUT,
  );

  it('leaves no process after kill -9, and other commands stop looking for it', async () => {
    const alive = watchProcesses(dataDir, ...PROCESSES);
    process.kill(dev.pid, 'SIGKILL');
    await eventually(() => expect(alive()).toEqual([]));
    expect((await project.run('status')).output).toMatch(/^quadrille: This command needs .*"quadrille dev"/);
  });

  it(
    'keeps its data, ports and token, but moves off a port that is taken, and stops on Ctrl-C',
    async () => {
      const [settings, before] = [project.settings(), link];
      const squatter = createServer().listen(Number(link.port), '127.0.0.1').unref();
      await once(squatter, 'listening');
      const refused = await project.run(`dev --port ${link.port}`);
      expect(refused).toEqual({ code: 2, output: expect.stringMatching(/^quadrille: Port \d+ is taken.*--port\.\n$/) });

      dev = project.launch('dev');
      link = await signInLinkOf(dev);
      squatter.close();
      expect(dev.output).toContain(`The console moves to port ${link.port}, since ${before.port} is taken.`);
      expect([project.settings(), link.hash]).toEqual([settings, before.hash]);
      expect(await query(settings.CUSTOMERS_DATABASE_URL, 'TABLE kept')).toEqual([]);
      expect(await withKafka((admin) => admin.listTopics())).toContain('kept');

      const alive = watchProcesses(dataDir, ...PROCESSES);
      process.kill(-dev.pid, 'SIGINT');
      expect([await dev.closed, alive(), readdirSync(join(dataDir, 'run'))]).toEqual([0, [], []]);
    },
    TIMEOUT,
  );

  it(
    'starts afresh with the same settings, and stops when the npx that started it is killed',
    async () => {
      const settings = project.settings();
      dev = sandbox.launch(project.root, 'exec npx --offline quadrille dev --fresh', ENV);
      await printed(dev, 'Postgres and Kafka are ready');
      expect(project.settings()).toEqual(settings);
      await expect(query(settings.CUSTOMERS_DATABASE_URL, 'TABLE kept')).rejects.toThrow('"kept" does not exist');
      expect(await withKafka((admin) => admin.listTopics())).not.toContain('kept');

      const alive = watchProcesses(dataDir, 'lock', 'postgres.pid', 'kafka.pid');
      process.kill(dev.pid, 'SIGKILL');
      await eventually(() => expect(alive()).toEqual([]));
    },
    TIMEOUT,
  );
});

describe('quadrille dev with a command', () => {
  const project = projectNamed('command');
  const temporary = (name: string) => ({ TMPDIR: sandbox.folder(name) });
  beforeAll(() => project.configure(ORDERS));

  it("gives it databases that the configuration finds, deletes them, and exits with the command's code", async () => {
    const settings = temporary('tmp-code');
    const script = `sh -c 'node_modules/.bin/quadrille status; exit 7'`;
    const { code, output } = await project.run(`dev --no-kafka -- ${script}`, settings);
    expect([code, output]).toEqual([7, expect.stringMatching(/orders.*no quadrille schema/)]);
    expect(readdirSync(settings.TMPDIR)).toEqual([]);
    expect(existsSync(join(project.root, '.quadrille'))).toBe(false);
  });

  it.each([
    ['SIGTERM', 143],
    ['SIGKILL', null],
  ])('leaves no server and no file after %s', async (signal, code) => {
    const settings = temporary(`tmp-${signal}`);
    const dev = project.launch(`dev --no-kafka -- sh -c 'echo started; exec sleep 600'`, settings);
    await printed(dev, 'started');
    const alive = watchProcesses(join(settings.TMPDIR, readdirSync(settings.TMPDIR)[0]), 'postgres.pid');
    // Nobody can pass a SIGKILL on, so that one goes to the command too.
    process.kill(signal === 'SIGKILL' ? -dev.pid : dev.pid, signal);
    expect(await dev.closed).toBe(code);
    await eventually(() => expect([alive(), readdirSync(settings.TMPDIR)]).toEqual([[], []]));
  });
});

describe('the example with its customers on MySQL, by a change of settings', () => {
  const project = projectNamed('mixed');
  const settings = { CUSTOMERS_DIALECT: 'mysql', TEST_MYSQL_URL: undefined };
  beforeAll(async () => {
    cpSync('examples/credit-limit/quadrille.config.ts', join(project.root, 'quadrille.config.ts'));
    await sandbox.run(project.root, 'node_modules/.bin/tsc --noCheck', ENV);
  }, TIMEOUT);

  it(
    'passes its simulation on throwaway servers',
    async () => {
      const { code, output } = await project.run('dev --no-kafka -- node --test dist/ordering.spec.js', settings);
      expect([code, output]).toEqual([0, expect.stringMatching(/Starting MySQL[^]*pass 1\n/)]);
    },
    TIMEOUT,
  );

  it(
    'runs under quadrille dev, which keeps the data and the settings for next time',
    async () => {
      const dev = project.launch('dev', settings);
      await signInLinkOf(dev);
      const before = project.settings();
      expect([before.ORDERS_DATABASE_URL, before.CUSTOMERS_DATABASE_URL]).toEqual([
        expect.stringMatching(/^postgres:.*\/orders$/),
        expect.stringMatching(/^mysql:\/\/root:\w{36}@127\.0\.0\.1:\d+\/customers$/),
      ]);
      const ports = { orders: await freePort(), customers: await freePort() };
      const services = Object.entries(ports).map(([name, port]) =>
        sandbox.launch(project.root, `exec node --env-file=.quadrille/${name}.env dist/main.js ${name}`, {
          ...ENV,
          PORT: `${port}`,
        }),
      );
      for (const service of services) await printed(service, 'Nest application successfully started');
      const put = (name: keyof typeof ports, id: string, body: object) =>
        eventually(async () => {
          const request = {
            method: 'PUT',
            headers: { 'content-type': 'application/json' },
            body: JSON.stringify(body),
          };
          expect((await fetch(`http://127.0.0.1:${ports[name]}/${name}/${id}`, request)).status).toBe(200);
        });
      await put('customers', 'ada', { creditLimit: 100 });
      await put('orders', 'first', { customerId: 'ada', total: 60 });
      await eventually(async () =>
        expect((await project.run('trace first', settings)).output).toContain('order.approved'),
      );

      const alive = watchProcesses(join(project.root, '.quadrille'), 'mysql.pid');
      for (const command of [...services, dev]) await (process.kill(command.pid, 'SIGTERM'), command.closed);
      expect(alive()).toEqual([]);
      const again = project.launch('dev', settings);
      await signInLinkOf(again);
      expect(project.settings()).toEqual(before);
      expect(await mysqlQuery(before.CUSTOMERS_DATABASE_URL, 'SELECT used FROM customers')).toEqual([{ used: 60 }]);
      await (process.kill(again.pid, 'SIGTERM'), again.closed);
    },
    TIMEOUT,
  );

  it('says how to get MySQL where there is none', async () => {
    const PATH = ENV.PATH.split(':')
      .filter((folder) => !existsSync(join(folder, 'mysqld')))
      .join(':');
    expect(await project.run('dev --no-kafka -- true', { ...settings, PATH })).toEqual({
      code: 2,
      output: expect.stringContaining('MySQL 8.4 is not installed: put its mysqld on the PATH.'),
    });
  });
});

describe('what stands in the way is named in a sentence', () => {
  const project = projectNamed('refused');
  const noDocker = { DOCKER_HOST: `unix://${project.root}/no-engine` };
  const sentence = (pattern: RegExp) => ({ code: 2, output: expect.stringMatching(pattern) });

  it('no Java', async () => {
    expect(await project.run('dev', { ...noDocker, JAVA_HOME: project.root })).toEqual(
      sentence(/^Starting.*\nquadrille: Java was not found .* install Java 17 or later, or start Docker\.\n$/),
    );
    expect(readdirSync(join(project.root, '.quadrille/run'))).toEqual([]);
  });

  it('no Maven', async () => {
    const PATH = sandbox.folder('no-maven');
    await sandbox.run(PATH, 'for name in node java chmod; do ln -s "$(command -v $name)" .; done', ENV);
    const settings = { ...noDocker, PATH, XDG_CACHE_HOME: sandbox.folder('cache') };
    const script = 'PATH=$ONLY exec node_modules/.bin/quadrille dev';
    await expect(sandbox.run(project.root, script, { ...settings, PATH: ENV.PATH, ONLY: PATH })).rejects.toThrow(
      /\nquadrille: Maven was not found .* install it, or start Docker\.\n$/,
    );
  });

  it('flags that do not go together, and a command that does not exist', async () => {
    const results = ['dev --no-kafka', 'dev --fresh -- true', 'dev --no-kafka -- no-such-command'].map((args) =>
      project.run(args),
    );
    expect(await Promise.all(results)).toEqual(
      [/only with a command/, /leave out --fresh/, /no command "no-such-command"/].map(sentence),
    );
  });

  it('quadrille-tools of another version', async () => {
    const root = sandbox.folder('older');
    writeFileSync(join(sandbox.folder('older/node_modules/quadrille-tools'), 'package.json'), '{"version":"0.0.9"}');
    const command = sandbox.run(root, '"$BIN" dev', { ...ENV, BIN: resolve('node_modules/.bin/quadrille') });
    await expect(command).rejects.toThrow('needs quadrille-tools 0.1.0, and this project has 0.0.9');
  });
});
