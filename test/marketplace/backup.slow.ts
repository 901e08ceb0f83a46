import { auditMarketplace } from '#audit';
import { type Stack, type StackOptions, startStack } from '#stack';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { backup, openSystem } from 'quadrille/operations';
import { eventually } from '../support/eventually.js';
import { DECLINED, Marketplace, ok, PASSWORD, VISA } from '../support/marketplace.js';
import { kafkaForTest, postgresUrl, searchUrl, uniqueName } from '../support/servers.js';

const cleanUps: (() => Promise<unknown>)[] = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** A marketplace with databases, topics, an index and secrets that no other has. */
async function newStack(options: StackOptions = {}) {
  const [name, { brokers, prefix }] = [uniqueName(), kafkaForTest()];
  const settings = {
    ...{ POSTGRES_URL: postgresUrl(), DATABASE_PREFIX: `${name}_`, SEARCH_URL: searchUrl(), SEARCH_INDEX: name },
    ...{ KAFKA_BROKERS: brokers.join(), KAFKA_PREFIX: prefix, RATE_LIMIT_PER_MINUTE: '0' },
    MAX_ORDER_DELAY_MS: '0', // Or checkout may refuse orders while the pause's backlog drains.
  };
  const stack = await startStack({ settings, ...options });
  cleanUps.push(() => stack.stop());
  return stack;
}

const kafkaOf = ({ info }: Stack) => ({ brokers: info.brokers, prefix: info.kafkaPrefix });

test('a backup taken under load restores to a marketplace whose sagas finish and whose books agree', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'quadrille-backup-'));
  cleanUps.push(() => rm(folder, { recursive: true }));
  const old = await newStack();
  const before = new Marketplace(old.dataDir);
  const [merchant, customer] = await Promise.all([before.merchant(), before.customer()]);
  const lamp = await before.product(merchant, { name: 'Harbour lamp', stockQuantity: 100_000 });

  // Orders that are paid, declined, rejected and cancelled. A failed request fails the test.
  let busy = true;
  const placed: string[] = [];
  const shoppers = [0, 1, 2, 3].map(async (kind) => {
    while (busy) {
      const { id } = await before.place(customer, [[lamp, 1 + kind]], kind === 1 ? DECLINED : VISA);
      placed.push(id);
      if (kind === 2) await before.decide(merchant, id, 'reject');
      if (kind === 3) await ok(customer.post(`/api/orders/${id}/cancel`));
    }
  });
  await eventually(() => expect(placed.length).toBeGreaterThan(150), { timeoutMs: 120_000 });
  const placedBefore = [...placed];

  const { test_provider: provider, ...databases } = old.info.databases as Record<string, string>;
  const services = Object.entries(databases).filter(([name]) => name !== 'console');
  const system = openSystem({ databases: Object.fromEntries(services), kafka: kafkaOf(old) });
  await backup(system, folder, { otherDatabases: { test_provider: provider! } }).finally(() => system.close());
  const { id: later } = await before.place(customer, [[lamp, 5]], VISA);
  busy = false;
  await Promise.all(shoppers);
  await before.orderBecomes(customer, later, { status: 'PaymentReceived' });
  await old.stop();

  // With no relay at first, the restored services can be seen as the backup left them.
  const fresh = await newStack({ restore: folder, replicas: { relay: 0 } });
  const after = new Marketplace(fresh.dataDir);
  const orders = (where: string) => after.query<{ id: string }>('order', `SELECT id FROM orders WHERE ${where}`);
  const restored = (await orders('true')).map(({ id }) => id);
  expect(restored).toEqual(expect.arrayContaining(placedBefore));
  expect(restored).not.toContain(later);
  expect((await orders(`status = 'Pending'`)).length).toBeGreaterThan(0);

  await fresh.startExtra('relay');
  const audit = (more = {}) =>
    auditMarketplace({ databases: { ...fresh.info.databases, ...more }, kafka: kafkaOf(fresh), timeout: 120_000 });
  expect(await audit()).toMatchObject({
    clean: true,
    findings: [],
    warnings: [],
    checked: { orders: restored.length },
  });
  expect(await orders(`status = 'Pending'`)).toEqual([]);

  const { available } = await after.stock({
    ...lamp,
    merchant: await after.anonymous.signIn(merchant.email, PASSWORD),
  });
  await eventually(async () =>
    expect(await ok(after.anonymous.get('/api/products?search=harbour'))).toMatchObject({
      items: [{ id: lamp.id, available }],
    }),
  );
  const again = await after.anonymous.signIn(customer.email, PASSWORD);
  const { id: newest } = await after.place(again, [[lamp, 1]], VISA);
  await after.orderBecomes(again, newest, { status: 'PaymentReceived' });

  // A real provider is not rolled back with us: its ledger went on after the backup.
  const { findings } = await audit({ test_provider: provider });
  expect(findings).toContainEqual({
    rule: 'money-kept',
    orderId: later,
    offBy: 5000,
    message: expect.stringContaining('not on record'),
  });
}, 600_000);
