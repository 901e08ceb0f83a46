import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { DATABASES, Supervisor } from '#stack';
import type { TopicUse } from '../../libs/quadrille/src/tools/manifest/topics.js';
import { startMailbox } from '../../libs/stack/src/marketplace/mailbox.js';
import { eventually } from '../support/eventually.js';
import { type Account, BOOT_TIMEOUT, type Marketplace, orderOf, type Product, VISA } from '../support/marketplace.js';
import { startLocalstripe } from '../support/payment/localstripe.js';
import { type Container, Host, marketplaceAt } from './support/host.js';
import type { Image } from './support/image.js';
import { manageLikeAzure } from './support/managed-postgres.js';
import { type Env, kustomize, makeSecrets, podEnvironment, podOf } from './support/manifests.js';
import { query } from './support/query.js';
import { startSecureSearch } from './support/secure-search.js';
import { startSecureServers } from './support/secure-servers.js';

/** A cluster tells a pod to stop at once, and the proxies a little later. */
const ENDPOINT_LAG = 1000;

export function describeKubernetes(image: () => Image) {
  describe('the production overlay, on servers that ask for TLS, passwords and rights', () => {
    const cleanUps: (() => Promise<unknown>)[] = [];
    let host: Host, servers: Awaited<ReturnType<typeof startSecureServers>>, objects: any[], secrets: Env, extra: Env;
    let market: Marketplace, ada: Account, cups: Product, names: string[];
    let topics: TopicUse, superuser: string, createDatabases: () => Promise<string>, search: string;

    function container(name: string, otherSecrets: Env = {}): Container {
      const workload = objects.find(
        ({ kind, metadata }) => /Deployment|CronJob/.test(kind) && metadata.name === `quadrille-${name}`,
      );
      const { command, readinessProbe } = podOf(workload).spec.containers[0];
      const env = podEnvironment(workload, objects, { ...secrets, ...otherSecrets });
      const mounted = env.NODE_EXTRA_CA_CERTS!.replace('/etc/quadrille/ca.crt', servers.ca);
      return {
        name,
        command,
        probe: readinessProbe?.httpGet.path,
        env: { ...env, NODE_EXTRA_CA_CERTS: mounted, ...extra },
      };
    }

    /** `kubectl create job --from=cronjob/…`, or with a command, `kubectl exec` in that job's pod. */
    async function job(name: string, ...exec: string[]): Promise<string> {
      const { command, env } = container(name);
      const log = await host.run(exec.length > 0 ? exec : command, env);
      writeFileSync(join(host.supervisor.dataDir, 'logs', `${name}.log`), log, { flag: 'a' });
      return log;
    }

    function databaseAs(role: string, database: string): string {
      const login = `quadrille_${role}:${secrets[`${role.toUpperCase()}_DATABASE_PASSWORD`]}`;
      const tls = `sslmode=verify-full&sslrootcert=${servers.ca}`;
      return `postgres://${login}@${new URL(servers.postgres.url).host}/quadrille_${database}?${tls}`;
    }

    beforeAll(async () => {
      const supervisor = await Supervisor.open();
      host = new Host(supervisor, image());
      cleanUps.push(() => host.close());
      secrets = makeSecrets(supervisor.dataDir);
      ({ objects } = await kustomize('production'));
      names = objects.filter(({ kind }) => kind === 'Deployment').map(({ metadata }) => metadata.name.split('-')[1]);

      const users = names.filter((name) => name !== 'gateway');
      const passwords = users.map((name) => [name, secrets[`${name.toUpperCase()}_KAFKA_PASSWORD`]]);
      const [mailbox, stripe] = [await startMailbox(supervisor.dataDir), await startLocalstripe()];
      cleanUps.push(mailbox.stop, stripe.stop);
      servers = await startSecureServers(supervisor, Object.fromEntries(passwords));
      const { url: searchUrl, password } = await startSecureSearch(supervisor);
      search = searchUrl;
      secrets = { ...secrets, SEARCH_URL: `http://catalog:${password}@search.example.com:9200`, SEARCH_API_KEY: '' };
      topics = JSON.parse(await host.run(['quadrille', 'topics', '--json'], {}));
      await servers.allow(topics);
      superuser = `${servers.postgres.url}?sslmode=verify-full&sslrootcert=${servers.ca}`;
      const administrator = Object.assign(new URL(await manageLikeAzure(superuser)), { search: '' }).href;

      host.map('postgres.example.com:5432', new URL(servers.postgres.url).host);
      host.map('kafka.example.com:9093', servers.kafka.brokers[0]!);
      host.map('search.example.com:9200', new URL(search).host);
      host.map('mail.example.com:587', new URL(mailbox.url).host);
      for (const name of names) await host.expose(name, `quadrille-${name}:3000`);
      await host.expose('console', 'localhost:8081');
      const url = await host.expose('gateway', 'shop.example.com');
      extra = { STRIPE_API_URL: stripe.url, RATE_LIMIT_PER_MINUTE: '1000000' };

      createDatabases = () =>
        host.run(['node', 'dist/libs/stack/src/create-databases.js'], {
          ...secrets,
          POSTGRES_URL: administrator,
          PGSSLMODE: 'verify-full',
          NODE_EXTRA_CA_CERTS: servers.ca,
        });
      await createDatabases();
      await Promise.all(names.map((name) => host.start(container(name))));
      market = marketplaceAt(url, supervisor.dataDir);
      ada = await market.customer();
      cups = await market.product(await market.merchant(), { stockQuantity: 1_000_000 });
    }, 2 * BOOT_TIMEOUT);

    afterAll(async () => {
      for (const cleanUp of cleanUps) await cleanUp();
    }, BOOT_TIMEOUT);

    it('takes an order to paid, and every process has the rights that it needs', async () => {
      const { id } = await market.place(ada, [[cups, 1]], VISA);
      await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
      await eventually(async () => expect(JSON.stringify(await market.mail(ada.email))).toContain(id));
      for (const [name, [replica]] of host.endpoints) {
        await eventually(async () => {
          const answer = await fetch(`http://127.0.0.1:${replica!.port}/health/ready`);
          expect([name, answer.status, await answer.text()]).toEqual([name, 200, expect.any(String)]);
        });
      }
    }, 120_000);

    it("keeps each role out of the others' data, and the relay and console inside the quadrille schema", async () => {
      await expect(query(databaseAs('order', 'payment'), 'SELECT')).rejects.toThrow('permission denied for database');
      for (const guest of ['relay', 'console']) {
        const url = databaseAs(guest, 'order');
        expect(await query(url, 'SELECT name FROM quadrille.services')).toEqual([{ name: 'order' }]);
        for (const sql of ['TABLE public.orders', 'CREATE TABLE quadrille.x ()', 'CREATE SCHEMA x']) {
          await expect(query(url, sql)).rejects.toThrow('permission denied');
        }
      }
    });

    it('searches with a password, as a stranger cannot', async () => {
      await eventually(async () => {
        expect(JSON.stringify((await market.anonymous.get('/api/products?search=test')).body)).toContain(cups.id);
      });
      expect((await fetch(`${search}/products/_search`)).status).toBe(403);
    });

    it("counts requests in the gateway's database", async () => {
      expect(await query(databaseAs('gateway', 'gateway'), 'SELECT FROM rate_limits')).toHaveLength(1);
    });

    it('pauses, resumes and audits with one-off jobs', async () => {
      await job('pause');
      const { id } = await market.place(ada, [[cups, 1]], VISA);
      expect(await job('tools', 'quadrille', 'status')).toContain('Publishing is paused');
      await job('resume');
      await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
      expect(await job('audit')).toMatch(/charges: [1-9]\d*\.\nStock and money agree/);
    }, 120_000);

    const wrong = (key: string) => (name: string) => container(name, { [key]: 'not-the-password' });
    const withEnv = (env: () => Env) => (name: string) => {
      const given = container(name);
      return { ...given, env: { ...given.env, ...env() } };
    };
    const distrustAll = withEnv(() => ({ NODE_EXTRA_CA_CERTS: servers.strangerCa, KAFKA_CA_FILE: servers.ca }));
    const distrustKafka = withEnv(() => ({ KAFKA_CA_FILE: servers.strangerCa }));
    const badStore = withEnv(() => ({ RATE_LIMIT_DATABASE_URL: databaseAs('nobody', 'order') }));
    const otherMechanism = withEnv(() => ({ KAFKA_SASL_MECHANISM: 'SCRAM-SHA-256' }));

    it.each([
      ['order', 'Postgres password', wrong('ORDER_DATABASE_PASSWORD'), /Check DATABASE_URL: password authentication/],
      ['order', 'Postgres certificate', distrustAll, /Check DATABASE_URL: .*certificate/],
      ['order', 'Kafka password', wrong('ORDER_KAFKA_PASSWORD'), /Kafka at \S+ refused the password of order/],
      ['order', 'Kafka certificate', distrustKafka, /Kafka at \S+ .*check the certificates: .*certificate/],
      ['relay', 'Postgres password', wrong('RELAY_DATABASE_PASSWORD'), /The database of \w+ .*password authentication/],
      ['relay', 'Postgres certificate', distrustAll, /The database of \w+ .*check the certificates/],
      ['relay', 'Kafka mechanism', otherMechanism, /Kafka at \S+ does not offer the SASL mechanism scram-sha-256/],
      ['gateway', 'Postgres password', badStore, /Check RATE_LIMIT_DATABASE_URL: password authentication/],
    ])(
      'stops %s at the start over a wrong %s, and says so',
      async (name, _, make, sentence) => {
        const { command, env } = make(name);
        const failure = await host.run(command, env).catch((error) => error);
        expect(failure).toMatchObject({
          code: 1,
          message: expect.stringMatching(`${name} cannot start. ${sentence.source}`),
        });
        expect(failure.message).not.toContain('not-the-password');
      },
      120_000,
    );

    it(
      'replaces every pod under load with no failed request and no lost order',
      async () => {
        const placed: string[] = [];
        const failures: unknown[] = [];
        let rolling = true;
        let requests = 0;
        // An ingress controller chooses a pod for each request.
        const headers = { connection: 'close' };
        const counted = async (request: Promise<any>) => {
          requests++;
          const answer = await request.catch((error) => ({ status: 999, body: String(error.cause ?? error) }));
          if (answer.status >= 300) failures.push([answer.status, answer.body]);
          return answer.body;
        };
        const shop = async () => {
          while (rolling && requests < 20_000) {
            const { id } = await counted(ada.post('/api/orders', orderOf([[cups, 1]], VISA), headers));
            if (id) placed.push(id);
            for (const path of [
              `/api/orders/${id}`,
              `/api/products/${cups.id}`,
              '/api/payments/config',
              '/oidc/jwks',
            ]) {
              await counted(ada.get(path, headers));
            }
            await counted(cups.merchant.get(`/api/inventory/${cups.id}`, headers));
            await counted(cups.merchant.get(`/api/merchants/${cups.merchant.id}`, headers));
            await delay(200);
          }
        };
        const roll = async (name: string) => {
          const [old] = host.endpoints.get(name)!;
          await host.start(container(name));
          await Promise.all([old!.server.stop(), delay(ENDPOINT_LAG).then(() => host.withdraw(name, old!))]);
        };
        const shoppers = Promise.all([shop(), shop(), shop(), shop()]);
        await Promise.all(names.map(roll)).finally(() => (rolling = false));
        await shoppers;

        expect(failures).toEqual([]);
        expect(placed.length).toBeGreaterThanOrEqual(4);
        for (const id of placed) await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
        expect(host.deaths).toEqual([]);
      },
      BOOT_TIMEOUT,
    );

    it(
      'starts the order service and keeps it in rotation while Kafka is away',
      async () => {
        const [broker] = servers.kafka.nodes;
        await broker!.kill();
        const { port } = await host.start(container('order'));
        expect((await fetch(`http://127.0.0.1:${port}/health/ready`)).status).toBe(503);
        const { id } = await market.place(ada, [[cups, 1]], VISA);
        await broker!.start();
        await eventually(() => market.orderBecomes(ada, id, { status: 'PaymentReceived' }), { timeoutMs: 90_000 });
      },
      BOOT_TIMEOUT,
    );

    it(
      'keeps the newest seven backups, and restores one into new databases and topics',
      async () => {
        const volume = join(image().folder, 'backups');
        cleanUps.push(async () =>
          readdirSync(volume).forEach((name) => rmSync(join(volume, name), { recursive: true })),
        );
        const earlier = [1, 2, 3, 4, 5, 6, 7].map((day) => `2020-01-0${day}T03-00-00Z`);
        for (const name of earlier) mkdirSync(join(volume, name));
        const path = /Backed up to (\S+), and verified/.exec(await job('backup'))![1]!;
        expect(readdirSync(volume).sort()).toEqual([...earlier.slice(1), basename(path)]);
        const orders = () => query(databaseAs('order', 'order'), 'SELECT id FROM orders ORDER BY id');
        const before = await orders();

        await host.killAll();
        for (const name of DATABASES) await query(superuser, `DROP DATABASE quadrille_${name} WITH (FORCE)`);
        await createDatabases();
        await expect(job('tools', 'quadrille', 'restore', path)).rejects.toThrow('Kafka has had events');
        await servers.deleteTopics(topics);
        await servers.allow(topics);
        await eventually(() => job('tools', 'quadrille', 'restore', path), { timeoutMs: 90_000 });
        expect(await orders()).toEqual(before);

        await Promise.all(names.map((name) => host.start(container(name))));
        const { id } = await market.place(ada, [[cups, 1]], VISA);
        await market.orderBecomes(ada, id, { status: 'PaymentReceived' });
        expect(await job('tools', 'audit')).toContain('Stock and money agree');
      },
      BOOT_TIMEOUT,
    );

    it('has logged no secret', () => {
      const folder = join(host.supervisor.dataDir, 'logs');
      const logs = readdirSync(folder).map((file) => readFileSync(join(folder, file), 'utf8'));
      expect(logs.length).toBeGreaterThan(names.length);
      const keys = Object.keys(secrets).filter((key) => /PASSWORD|SECRET/.test(key));
      expect(keys.filter((key) => logs.some((log) => log.includes(secrets[key]!)))).toEqual([]);
    });
  });
}
