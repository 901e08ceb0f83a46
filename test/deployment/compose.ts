import { QUICK_JVM } from '#tools/servers/java.js';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { freePort, startDebezium, startKafka, startPostgres, Supervisor } from '#stack';
import { SERVICES } from '../../libs/stack/src/marketplace/apps.js';
import { startMailbox } from '../../libs/stack/src/marketplace/mailbox.js';
import { eventually } from '../support/eventually.js';
import { type Account, BOOT_TIMEOUT, DECLINED, type Marketplace, type Product, VISA } from '../support/marketplace.js';
import { searchUrl, uniqueName } from '../support/servers.js';
import { type Container, Host, marketplaceAt } from './support/host.js';
import type { Image } from './support/image.js';
import { composeProject, type Env, ROOT } from './support/manifests.js';
import { query } from './support/query.js';

export function describeCompose(image: () => Image) {
  describe('docker-compose.yml', () => {
    const cleanUps: (() => unknown)[] = [];
    let host: Host, services: Record<string, any>, extra: Env, superuser: URL, brokers: string[];
    let market: Marketplace, ada: Account, cups: Product;
    let apps: string[], volumes: Supervisor | undefined;
    let exports = 0;

    function container(name: string, more: Env = {}): Container {
      const { command, environment, healthcheck } = services[name];
      const probe = /:3000([/\w]+)/.exec(healthcheck.test.at(-1))?.[1] ?? healthcheck.test.slice(1);
      return { name, command, probe, env: { ...environment, ...extra, ...more } };
    }

    /** `docker compose run --rm tools …` */
    const tools = (...command: string[]) => host.run(command, services.tools.environment);

    /** Postgres, Kafka and a search index with nothing in them, and then the `databases` job. */
    async function startOnNewVolumes(): Promise<void> {
      await volumes?.close();
      volumes = await Supervisor.open();
      const [postgres, kafka] = await Promise.all([
        startPostgres(volumes, { settings: { fsync: 'off', wal_level: 'logical' } }),
        startKafka(volumes),
      ]);
      const { POSTGRES_PASSWORD: password } = services.postgres.environment;
      await query(postgres.url, `ALTER ROLE postgres PASSWORD '${password}'`);
      superuser = Object.assign(new URL(postgres.url), { password });
      brokers = kafka.brokers;
      host.map('postgres:5432', superuser.host);
      host.map('kafka:9092', brokers[0]!);
      extra = { SEARCH_INDEX: uniqueName(), RATE_LIMIT_PER_MINUTE: '0' };
      // Twice, as every `docker compose up` runs it again.
      for (let times = 0; times < 2; times++)
        await host.run(services.databases.command, services.databases.environment);
    }

    beforeAll(async () => {
      const supervisor = await Supervisor.open();
      host = new Host(supervisor, image());
      cleanUps.push(
        () => host.close(),
        () => volumes?.close(),
      );
      ({ services } = await composeProject(['docker-compose.yml'], { COMPOSE_PROFILES: '*' }));
      const mailbox = await startMailbox(supervisor.dataDir);
      const collector = createServer((request, response) =>
        request.resume().on('end', () => response.end(void exports++)),
      );
      const collectorPort = await freePort();
      await once(collector.listen(collectorPort, '127.0.0.1'), 'listening');
      cleanUps.push(mailbox.stop, () => collector.close());

      host.map('search:9200', new URL(searchUrl()).host);
      host.map('mailbox:1025', new URL(mailbox.url).host);
      host.map('traces:4318', `127.0.0.1:${collectorPort}`);
      apps = Object.keys(services).filter((name) => services[name].command?.at(-1)?.startsWith('dist/apps/'));
      for (const name of apps) await host.expose(name, `${name}:3000`);
      await host.expose('console', 'localhost:8081');
      const url = await host.expose('gateway', 'localhost:8080');

      await startOnNewVolumes();
      await Promise.all(apps.map((name) => host.start(container(name))));
      market = marketplaceAt(url, supervisor.dataDir);
      ada = await market.customer();
      cups = await market.product(await market.merchant());
    }, 2 * BOOT_TIMEOUT);

    afterAll(async () => {
      for (const cleanUp of cleanUps) await cleanUp();
    }, BOOT_TIMEOUT);

    it('serves the storefront, takes an order to paid, and sends its mail and traces', async () => {
      const page = await market.anonymous.get('/', { accept: 'text/html' });
      expect(page).toMatchObject({ status: 200, body: expect.stringContaining('<script') });
      const { id } = await market.place(ada, [[cups, 1]], VISA);
      await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
      await eventually(async () => expect(JSON.stringify(await market.mail(ada.email))).toContain(id));
      await eventually(() => expect(exports).toBeGreaterThan(0));
    }, 120_000);

    it("stops payment at the start over a wrong password to the test provider's ledger", async () => {
      const TEST_PROVIDER_DATABASE_URL = 'postgres://quadrille_test_provider:x@postgres:5432/quadrille_test_provider';
      const { command, env } = container('payment', { TEST_PROVIDER_DATABASE_URL });
      await expect(host.run(command, env)).rejects.toThrow('Check TEST_PROVIDER_DATABASE_URL: password authentication');
    }, 120_000);

    it('pauses, resumes and audits with one-off jobs', async () => {
      const plates = await market.product(cups.merchant);
      await tools('quadrille', 'pause');
      const { id } = await market.place(ada, [[plates, 1]], VISA);
      expect(await tools(...services.tools.command)).toContain('Publishing is paused');
      await expect(tools('audit', '--timeout', '1')).rejects.toMatchObject({ code: 2 });

      await tools('quadrille', 'resume');
      await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
      expect(await tools('audit')).toMatch(/charges: [1-9]\d*\.\nStock and money agree/);
    }, 120_000);

    it(
      'backs up on its schedule, and restores that backup on new volumes, where an order in flight finishes',
      async () => {
        const bowls = await market.product(cups.merchant, { name: 'Stoneware bowl' });
        await tools('quadrille', 'pause');
        const { id } = await market.place(ada, [[bowls, 1]], VISA);

        const scheduled = container('backups');
        await expect(tools(...scheduled.probe)).rejects.toMatchObject({ code: 1 });
        await (await host.start(scheduled)).server.stop();
        const [name, ...others] = readdirSync(join(image().folder, 'backups'));
        expect(others).toEqual([]);
        expect(await tools('quadrille', 'restore', '--verify', `backups/${name}`)).toContain('is whole');

        await host.killAll();
        await startOnNewVolumes();
        await tools('quadrille', 'restore', `backups/${name}`);
        await Promise.all(apps.map((app) => host.start(container(app))));

        await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
        await eventually(async () => {
          expect(JSON.stringify((await market.anonymous.get('/api/products?search=stoneware')).body)).toContain(
            bowls.id,
          );
        });
        expect(await tools('audit')).toContain('Stock and money agree');
      },
      2 * BOOT_TIMEOUT,
    );

    it(
      'moves from the relay to Debezium with an order in the outbox, and checks out and compensates on it',
      async () => {
        const stop = (name: string) => {
          const [replica] = host.endpoints.get(name)!;
          host.withdraw(name, replica!);
          return replica!.server.stop();
        };
        await Promise.all(['relay', ...SERVICES].map(stop));
        await Promise.all(SERVICES.map((name) => host.start(container(name, { OUTBOX_RELAY: 'debezium' }))));
        const waiting = await market.place(ada, [[cups, 2]], VISA);

        await query(superuser.href, `CREATE ROLE quadrille_debezium LOGIN REPLICATION PASSWORD 'debezium'`);
        const databases: Env = {};
        for (const name of SERVICES) {
          const owner = services[name].environment.DATABASE_URL.replace('postgres:5432', superuser.host);
          await query(owner, readFileSync(join(ROOT, 'deploy/debezium/setup.sql'), 'utf8'));
          databases[name] = Object.assign(new URL(owner), {
            username: 'quadrille_debezium',
            password: 'debezium',
          }).href;
        }
        const connectorFile = join(ROOT, 'deploy/debezium/connector.json');
        const jvmOptions = [...QUICK_JVM, '-XX:+UseSerialGC', '-Xmx1g'];
        await startDebezium(host.supervisor, { connectorFile, databases, brokers, jvmOptions });

        await market.orderBecomes(ada, waiting.id, { status: 'PaymentReceived' });
        const [paid, declined] = [
          await market.place(ada, [[cups, 3]], VISA),
          await market.place(ada, [[cups, 4]], DECLINED),
        ];
        await market.orderBecomes(ada, paid.id, { status: 'PaymentReceived' });
        await market.orderBecomes(ada, declined.id, { status: 'Cancelled' });
        await market.stockBecomes(cups, { reserved: 1 + 2 + 3 });
        expect(host.deaths).toEqual([]);
      },
      2 * BOOT_TIMEOUT,
    );
  });
}
