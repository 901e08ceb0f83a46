import { auditMarketplace, describeReport } from '#audit';
import { ProductCreated } from '#contracts';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import pg from 'pg';
import { openSystem, pause, resume } from 'quadrille/operations';
import { InventoryModule } from '../../apps/inventory/src/inventory.module.js';
import { MerchantModule } from '../../apps/merchant/src/merchant.module.js';
import { OrderModule } from '../../apps/order/src/order.module.js';
import { PaymentModule } from '../../apps/payment/src/payment.module.js';
import { readStripeCharges } from '../../libs/audit/src/stripe.js';
import { eventually } from '../support/eventually.js';
import { startLocalstripe } from '../support/payment/localstripe.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { startService, type TestService, type TestUser } from '../support/service.js';

// The faults are planted in a marketplace of this file's own, which nothing else keeps from settling.
describe('the audit', () => {
  const kafka = kafkaForTest();
  const [productId, merchantId] = [randomUUID(), randomUUID()];
  const databases: Record<string, string> = {};
  const services = {} as Record<'order' | 'inventory' | 'payment' | 'merchant', TestService>;
  let customer: TestUser;
  let paid: string, refunded: string, unpaid: string;

  const audit = (timeout?: number) => auditMarketplace({ databases, kafka, timeout });

  async function sql(database: string, text: string) {
    const client = new pg.Client(databases[database]);
    await client.connect();
    await client.query(text).finally(() => client.end());
  }

  function place(quantity: number, payment?: object): Promise<string> {
    return eventually(async () => {
      const placed = await customer.post('/api/orders', {
        items: [{ productId, quantity }],
        shippingAddress: 'Here',
        payment,
      });
      expect(placed.status).toBe(201);
      return placed.body.id;
    });
  }

  beforeAll(async () => {
    databases.test_provider = await createDatabase();
    const modules = {
      order: OrderModule,
      inventory: InventoryModule,
      payment: PaymentModule,
      merchant: MerchantModule,
    };
    const env = { TEST_PROVIDER_DATABASE_URL: databases.test_provider };
    await Promise.all(
      Object.entries(modules).map(async ([name, module]) => {
        const service = (services[name as keyof typeof modules] = await startService(module, { kafka, env }));
        databases[name] = service.env.DATABASE_URL;
      }),
    );
    const listing = { name: 'Lamp', description: null, category: null, imageUrl: null, price: 700, version: 1 };
    await services.order.publish(ProductCreated, { productId, merchantId, ...listing, stockQuantity: 20 });
    customer = await services.order.signIn('customer');
    const card = { method: 'card', paymentMethodId: 'pm_card_visa' };
    [paid, refunded, unpaid] = await Promise.all([place(2, card), place(3, card), place(4)]);
    const merchant = await services.merchant.signIn('merchant', merchantId);
    await eventually(async () => expect((await merchant.post(`/api/orders/${refunded}/reject`)).status).toBe(200));
  }, 180_000);

  afterAll(() => Promise.all(Object.values(services).map((service) => service.stop())));

  test('waits for a refund that is under way, and finds nothing off', async () => {
    const report = await audit();
    expect(report).toMatchObject({ clean: true, findings: [], checked: { orders: 3, products: 1, charges: 2 } });
    expect(describeReport(report)).toContain('Stock and money agree.');
  });

  test('finds a double reservation', async () => {
    const reserve = (more: number) =>
      sql(
        'inventory',
        `UPDATE reservations SET quantity = quantity + ${more} WHERE order_id = '${paid}';
         UPDATE stock SET reserved = reserved + ${more}`,
      );
    await reserve(2);
    const { findings } = await audit().finally(() => reserve(-2));
    expect(findings).toMatchObject([
      { rule: 'stock-reserved', orderId: paid, offBy: 2 },
      { rule: 'stock-reserved', productId, offBy: 2 },
    ]);
  });

  test('finds a refund that payment has on record and the provider never made', async () => {
    const refund = (amount: number) =>
      sql('test_provider', `UPDATE charges SET refunded_amount = ${amount} WHERE id = '${refunded}'`);
    await refund(0);
    const { findings } = await audit().finally(() => refund(2100));
    expect(findings).toMatchObject([
      { rule: 'money-kept', orderId: refunded, offBy: 2100 },
      { rule: 'provider-agrees', orderId: refunded, offBy: -2100 },
    ]);
  });

  test('tells a delayed event from a dropped one, and npm run audit then fails', async () => {
    const system = openSystem({ databases: { order: databases.order! }, kafka });
    try {
      await pause(system);
      expect((await customer.post(`/api/orders/${unpaid}/cancel`)).status).toBe(202);
      const { clean, unsettled } = await audit(0);
      expect(clean).toBe(false);
      expect(unsettled.join()).toMatch(/order has \d events? in its outbox, and publishing is paused/);
      await sql('order', 'DELETE FROM quadrille.outbox');
      await resume(system);
    } finally {
      await system.close();
    }

    const urls = Object.entries(databases).map(([name, url]) => [`${name.toUpperCase()}_DATABASE_URL`, url]);
    const env = {
      ...Object.fromEntries(urls),
      ...{ KAFKA_BROKERS: kafka.brokers.join(), KAFKA_PREFIX: kafka.prefix, STRIPE_SECRET_KEY: '' },
    };
    const [code, output] = await new Promise<unknown[]>((resolve) => {
      const cwd = join(import.meta.dirname, '../..');
      execFile(process.execPath, ['dist/libs/stack/src/audit.js'], { cwd, env }, (error, out, err) =>
        resolve([error?.code, out + err]),
      );
    });
    expect(output).toContain(`Order ${unpaid} holds 4 of product ${productId} and should hold 0. Off by +4.`);
    expect(output).toContain('Orders that are off: 1.');
    expect(code).toBe(1);
  });
});

test("reads each order's charges and refunds from Stripe in our units, and nothing else of the account's", async () => {
  const stripe = await startLocalstripe();
  try {
    const pay = async (amount: number, metadata: object, confirm = true, currency = 'usd') => {
      const { id } = await stripe.call('/v1/payment_intents', {
        amount,
        currency,
        payment_method: 'pm_card_visa',
        allowed_payment_method_types: ['card'],
        metadata,
      });
      if (confirm) await stripe.call(`/v1/payment_intents/${id}/confirm`, {});
      return id;
    };
    const [first, second, forints] = [randomUUID(), randomUUID(), randomUUID()];
    const intent = await pay(900, { reference: first });
    for (const amount of [100, 250]) await stripe.call('/v1/refunds', { payment_intent: intent, amount });
    await pay(500, { reference: second });
    await pay(600, { reference: second }, false);
    await stripe.call('/v1/refunds', {
      payment_intent: await pay(40_050, { reference: forints }, true, 'huf'),
      amount: 10_000,
    });
    await stripe.call('/v1/refunds', { payment_intent: await pay(700, {}), amount: 700 });

    const charges = await readStripeCharges({ secretKey: 'sk_test_local', apiUrl: stripe.url });
    expect(charges.sort((a, b) => b.taken - a.taken)).toEqual([
      { orderId: first, taken: 900, refunded: 350, refunding: 0 },
      { orderId: second, taken: 500, refunded: 0, refunding: 0 },
      { orderId: forints, taken: 400.5, refunded: 100, refunding: 0 },
    ]);
  } finally {
    await stripe.stop();
  }
}, 180_000);
