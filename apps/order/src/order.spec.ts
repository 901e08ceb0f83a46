import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import {
  FulfilmentAdvanced,
  FulfilmentCancelled,
  InventoryFailed,
  OrderCancellationRequested,
  OrderCancelled,
  OrderClosed,
  OrderCreated,
  OrderPaid,
  PaymentCompleted,
  PaymentFailed,
  PaymentRefundCorrected,
  PaymentRefunded,
  ProductCreated,
  ProductDeleted,
  ProductUpdated,
} from '#contracts';
import { eventually } from '../../../test/support/eventually.js';
import { startService, type TestService, type TestUser } from '../../../test/support/service.js';
import { openSocket } from '../../../test/support/socket.js';
import { Backlog } from './checkout/backlog.js';
import { Throttle } from './checkout/throttle.js';
import { OrderModule } from './order.module.js';
import { copyProducts } from './pricing/products.js';

let service: TestService;
/** Shares the work, and gives the orders placed through it next to no time to be paid. */
let replica: TestService;
beforeAll(async () => {
  service = await startService(OrderModule);
  replica = await startService(OrderModule, { env: { ...service.env, PAYMENT_DEADLINE_MS: '100' } });
});
afterAll(() => Promise.all([service.stop(), replica.stop()]));

const shippingAddress = '1 Quay';
const WAY = ['Confirmed', 'Preparing', 'ReadyForPickup', 'InTransit', 'Delivered'] as const;

function copied(productId: string, version: number) {
  const sql = 'SELECT FROM products WHERE id = $1 AND version = $2';
  return eventually(async () => expect(await service.dataSource.query(sql, [productId, version])).toHaveLength(1));
}

async function productAt(price: number) {
  const ids = { productId: randomUUID(), merchantId: randomUUID() };
  const product = { ...ids, name: 'Apple', description: null, category: null, imageUrl: null, price };
  await service.publish(ProductCreated, { ...product, stockQuantity: 10, version: 1 });
  await copied(ids.productId, 1);
  return { ...product, times: (quantity: unknown) => ({ productId: ids.productId, quantity }) };
}

const ordersOf = async (customer: TestUser) => (await customer.get(`/api/orders/customer/${customer.id}`)).body;

/** A pending order of 200 from one merchant and 450 from another, and the other services' parts in it. */
async function pendingOrder() {
  const [ada, apples, loaves] = await Promise.all([service.signIn('customer'), productAt(100), productAt(450)]);
  const { body } = await ada.post('/api/orders', { items: [apples.times(2), loaves.times(1)], shippingAddress });
  const ids = { orderId: body.id as string, customerId: ada.id, paymentId: randomUUID() };
  const shareOf = (index: number) => {
    const line = body.items[index];
    return { ...ids, merchantId: line.merchantId, lines: [line], amount: line.unitPrice * line.quantity };
  };
  const path = `/api/orders/${ids.orderId}`;
  const shows = (expected: Record<string, unknown>) =>
    eventually(async () => expect((await ada.get(path)).body).toMatchObject(expected));
  const pay = () => service.publish(PaymentCompleted, { ...ids, amount: 650 });
  return { ...ids, ada, path, shows, pay, orchard: shareOf(0), bakery: shareOf(1) };
}

async function paidOrder() {
  const order = await pendingOrder();
  await order.pay();
  await order.shows({ status: 'PaymentReceived' });
  return order;
}

describe('placing an order', () => {
  it.concurrent('prices it from the catalog, with one line for each product', async () => {
    const [ada, apples] = await Promise.all([service.signIn('customer'), productAt(120)]);
    const items = [apples.times(2), { productId: apples.productId.toUpperCase(), quantity: 1 }];
    const payment = { method: 'card', paymentMethodId: 'pm_card_visa' };
    const { status, body, headers } = await ada.post('/api/orders', {
      items,
      shippingAddress,
      payment,
      expectedTotal: 360,
    });
    expect(status).toBe(201);
    expect(body).toMatchObject({ status: 'Pending', totalAmount: 360, items: [{ quantity: 3, unitPrice: 120 }] });
    expect(Date.parse(body.payBy) - Date.parse(body.createdAt)).toBe(15 * 60_000);
    expect((await ada.get(headers.get('location')!)).body).toEqual(body);
    expect(await service.nextEvent(OrderCreated, body.id)).toMatchObject({ lines: body.items, payment });
  });

  it.concurrent('refuses bad input, names the field and stores nothing', async () => {
    const [ada, apples, yachts] = await Promise.all([service.signIn('customer'), productAt(100), productAt(1e12)]);
    const refusals: [change: object, status: number, field: string][] = [
      ...[0, -1, 1.5, '1', 1e21].map((n): [object, number, string] => [
        { items: [apples.times(n)] },
        400,
        'items[0].quantity',
      ]),
      [{ items: [] }, 400, 'items'],
      [{ items: null }, 400, 'items'],
      [{ items: undefined }, 422, 'items'],
      [{ items: [{ ...apples.times(1), unitPrice: 1 }] }, 400, 'items[0].unitPrice'],
      [{ items: [{ productId: randomUUID(), quantity: 1 }] }, 422, 'productId'],
      [{ items: [apples.times(1e6), apples.times(1)] }, 422, 'quantity'],
      [{ items: [yachts.times(1e4)] }, 422, 'quantity'],
      [{ shippingAddress: ' ' }, 400, 'shippingAddress'],
      [{ shippingAddress: 'a\0b' }, 400, 'shippingAddress'],
      [{ payment: null }, 400, 'payment'],
      [{ payment: [] }, 400, 'payment'],
      [{ payment: { method: 'barter' } }, 400, 'payment.method'],
      [{ payment: { method: 'card' } }, 400, 'payment.paymentMethodId'],
      [{ payment: { method: 'card', paymentMethodId: '4242424242424242' } }, 400, 'payment.paymentMethodId'],
      [{ expectedTotal: 99 }, 409, 'expectedTotal'],
    ];
    for (const [change, status, field] of refusals) {
      const { body } = await ada.post('/api/orders', { items: [apples.times(1)], shippingAddress, ...change });
      expect({ change, ...body }).toMatchObject({ change, status, errors: [{ field }] });
    }
    expect(await ordersOf(ada)).toEqual({ items: [], total: 0 });
  });

  it.concurrent('follows changes of price, and lets no old event bring back a product', async () => {
    const [ada, apples] = await Promise.all([service.signIn('customer'), productAt(100)]);
    const order = () => ada.post('/api/orders', { items: [apples.times(1)], shippingAddress, expectedTotal: 100 });
    await service.publish(ProductUpdated, { ...apples, price: 150, version: 2 });
    await copied(apples.productId, 2);
    expect((await order()).body).toMatchObject({ status: 409, totalAmount: 150 });

    await service.publish(ProductDeleted, { ...apples, version: 3 });
    await copied(apples.productId, 3);
    await copyProducts(service.dataSource.manager, [{ id: apples.productId, version: 2, listing: apples }]);
    expect((await order()).status).toBe(422);
  });

  it.concurrent('makes one order of twenty requests with one key, and keeps giving the first answer', async () => {
    const [ada, grace, apples] = await Promise.all([
      service.signIn('customer'),
      service.signIn('customer'),
      productAt(100),
    ]);
    const key = { 'idempotency-key': 'one' };
    const request = { items: [apples.times(1)], shippingAddress };
    const answers = await Promise.all(Array.from({ length: 20 }, () => ada.post('/api/orders', request, key)));
    const { body: first } = answers[0]!;
    for (const { status, body } of answers) expect({ status, body }).toEqual({ status: 201, body: first });
    expect((await grace.post('/api/orders', request, key)).body).toMatchObject({ customerId: grace.id });
    expect((await ada.post('/api/orders', { ...request, shippingAddress: '2 Quay' }, key)).status).toBe(422);

    await ada.post(`/api/orders/${first.id}/cancel`);
    await service.publish(ProductDeleted, { ...apples, version: 2 });
    await copied(apples.productId, 2);
    expect((await ada.post('/api/orders', { shippingAddress, items: request.items }, key)).body).toEqual(first);
    expect((await ordersOf(ada)).total).toBe(1);
    await service.nextEvent(OrderCancelled, first.id);
    expect(await service.events(OrderCreated, first.id)).toHaveLength(1);
  });

  it.concurrent('holds the answer until any replica decides the order, or the wait is over', async () => {
    const [ada, apples] = await Promise.all([service.signIn('customer'), productAt(100)]);
    const request = { items: [apples.times(1)], shippingAddress };
    const held = ada.post('/api/orders', request, { prefer: 'wait=30' });
    const { id } = await eventually(
      async () => (await ordersOf(ada)).items[0] ?? Promise.reject(new Error('No order')),
    );
    await (await replica.signIn('customer', ada.id)).post(`/api/orders/${id}/cancel`);
    expect(await held).toMatchObject({ status: 201, body: { id, status: 'Cancelled' } });

    const { body, headers } = await ada.post('/api/orders', request, { prefer: 'wait=1' });
    expect([body.status, headers.get('preference-applied')]).toEqual(['Pending', 'wait=1']);
    expect((await ordersOf(ada)).items).toMatchObject([{ id: body.id }, { id }]);
  });
});

describe('under overload', () => {
  it('refuses a new order that its window has no room for, and tells the window how each other one fares', async () => {
    const guarded = await startService(OrderModule, { env: service.env });
    try {
      const { window } = guarded.app.get(Throttle);
      const [ada, apples] = await Promise.all([guarded.signIn('customer'), productAt(100)]);
      const request = { items: [apples.times(1)], shippingAddress, payment: { method: 'credit' } };
      const [placed, gotThrough] = [jest.spyOn(window, 'placed'), jest.spyOn(window, 'gotThrough')];
      const place = () => ada.post('/api/orders', request, { 'idempotency-key': 'once' });
      const [{ body }] = [await place(), await place()];
      expect(placed.mock.calls.map(([, id]) => id)).toEqual([body.id]);

      jest.spyOn(window, 'enter').mockReturnValue(false);
      const refused = await ada.post('/api/orders', request);
      expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '2']);
      expect((await ordersOf(ada)).total).toBe(1);
      expect((await ada.post(`/api/orders/${body.id}/cancel`)).status).toBe(202);
      await eventually(() => expect(gotThrough).toHaveBeenCalledWith(body.id));
    } finally {
      await guarded.stop();
    }
  });

  it('answers 503 while none of the newest orders has got through, not counting those to be paid later', async () => {
    const guarded = await startService(OrderModule, {
      env: { ...service.env, MAX_ORDER_BACKLOG: '3', MAX_UNPAID_ORDERS: '0' },
    });
    try {
      const [ada, apples] = await Promise.all([guarded.signIn('customer'), productAt(100)]);
      const placed: string[] = [];
      const place = async (payment?: object) => {
        const answer = await ada.post('/api/orders', { items: [apples.times(1)], shippingAddress, payment });
        if (answer.status === 201 && payment) placed.push(answer.body.id);
        return answer;
      };
      const burst = (payment?: object) => Promise.all([1, 2, 3].map(() => place(payment)));

      const refused = await eventually(async () => {
        const answer = (await burst({ method: 'credit' })).find(({ status }) => status === 503);
        expect(answer).toBeDefined();
        return answer!;
      });
      expect(refused.headers.get('retry-after')).toBe('5');
      expect((await ordersOf(await service.signIn('customer', ada.id))).total).toBe(placed.length);

      for (const orderId of placed) await service.publish(InventoryFailed, { orderId, missing: [] });
      await eventually(async () => expect((await burst()).map(({ status }) => status)).toEqual([201, 201, 201]));
      const backlog = guarded.app.get(Backlog);
      await backlog.look();
      expect((await burst()).map(({ status }) => status)).toEqual([201, 201, 201]);
    } finally {
      await guarded.stop();
    }
  });
});

describe('an unpaid order', () => {
  it.concurrent('is cancelled when stock is short or payment fails', async () => {
    const [short, declined] = await Promise.all([pendingOrder(), pendingOrder()]);
    await service.publish(InventoryFailed, { orderId: short.orderId, missing: [] });
    await service.publish(PaymentFailed, { ...declined.orchard, reason: 'credit_limit_exceeded' });
    await short.shows({ status: 'Cancelled', cancellationReason: 'out_of_stock', payBy: null });
    expect((await service.nextEvent(OrderCancelled, declined.orderId)).reason).toBe('credit_limit_exceeded');
  });

  it.concurrent('is cancelled at its deadline', async () => {
    const [ada, apples] = await Promise.all([replica.signIn('customer'), productAt(100)]);
    const { body } = await ada.post(
      '/api/orders',
      { items: [apples.times(1)], shippingAddress },
      { prefer: 'wait=30' },
    );
    expect(body).toMatchObject({ status: 'Cancelled', cancellationReason: 'payment_timeout' });
  });

  it.concurrent('stays cancelled when the payment comes late, and shows its refund', async () => {
    const order = await pendingOrder();
    for (let times = 0; times < 2; times++) expect((await order.ada.post(`${order.path}/cancel`)).status).toBe(202);
    await order.pay();
    await service.publish(PaymentRefunded, { ...order.orchard, merchantId: undefined, amount: 650 });
    await order.shows({ status: 'Cancelled', cancellationReason: 'customer_request', refundedAmount: 650, version: 3 });
  });

  it.concurrent('is either paid or cancelled when both race', async () => {
    const race = async () => {
      const order = await pendingOrder();
      const [, { body }] = await Promise.all([order.pay(), order.ada.post(`${order.path}/cancel`)]);
      const wasPaid = body.status === 'PaymentReceived';
      await service.nextEvent(wasPaid ? OrderCancellationRequested : OrderCancelled, order.orderId);
      expect(await service.events(OrderPaid, order.orderId)).toHaveLength(wasPaid ? 1 : 0);
      expect(await service.events(OrderCancelled, order.orderId)).toHaveLength(wasPaid ? 0 : 1);
    };
    await Promise.all(Array.from({ length: 5 }, race));
  });
});

describe('a paid order', () => {
  it.concurrent('passes a request to cancel on, and closes when its merchants agree', async () => {
    const order = await paidOrder();
    const { body } = await order.ada.post(`${order.path}/cancel`);
    expect(body).toMatchObject({ status: 'PaymentReceived', cancellationRequested: true });
    await service.nextEvent(OrderCancellationRequested, order.orderId);
    for (const share of [order.orchard, order.bakery]) {
      await service.publish(FulfilmentCancelled, { ...share, reason: 'customer_request' });
    }
    expect((await service.nextEvent(OrderClosed, order.orderId)).status).toBe('Cancelled');
    await order.shows({ status: 'Cancelled', cancellationReason: 'customer_request' });
  });

  it.concurrent('stops showing a refund that failed, until it is made again', async () => {
    const order = await paidOrder();
    await service.publish(PaymentRefunded, order.bakery);
    await order.shows({ refundedAmount: 450 });
    await service.publish(PaymentRefundCorrected, { ...order.bakery, status: 'failed' });
    await order.shows({ refundedAmount: 0 });
    await service.publish(PaymentRefundCorrected, { ...order.bakery, status: 'succeeded' });
    await order.shows({ refundedAmount: 450 });
  });

  it.concurrent('closes as delivered when the other share was rejected and refunded', async () => {
    const order = await paidOrder();
    await service.publish(PaymentRefunded, order.bakery);
    for (const status of WAY) await service.publish(FulfilmentAdvanced, { ...order.orchard, status });
    await service.publish(FulfilmentCancelled, { ...order.bakery, reason: 'merchant_rejected' });
    expect((await service.nextEvent(OrderClosed, order.orderId)).status).toBe('Delivered');
    await order.shows({
      status: 'Delivered',
      refundedAmount: 450,
      fulfilments: [{ status: 'Delivered' }, { cancellationReason: 'merchant_rejected', refundedAmount: 450 }],
    });
    expect((await order.ada.post(`${order.path}/cancel`)).status).toBe(409);
  });
});

describe('reading an order', () => {
  it.concurrent('shows a merchant its own share, and the address only once paid', async () => {
    const order = await pendingOrder();
    const orchard = await service.signIn('merchant', order.orchard.merchantId);
    expect((await orchard.get(order.path)).body).toMatchObject({ totalAmount: 200, shippingAddress: null });
    await order.pay();
    await order.shows({ status: 'PaymentReceived' });
    const { body } = await orchard.get(order.path);
    expect(body).toMatchObject({ shippingAddress, items: order.orchard.lines, fulfilments: [{ amount: 200 }] });
    expect(JSON.stringify(body)).not.toContain(order.bakery.merchantId);
  });

  it.concurrent('is refused to everyone else, also as a socket', async () => {
    const order = await pendingOrder();
    const [grace, rival] = await Promise.all([service.signIn('customer'), service.signIn('merchant')]);
    for (const stranger of [grace, rival]) {
      expect((await stranger.get(order.path)).status).toBe(404);
      await expect(openSocket(service.url + order.path, stranger.token)).rejects.toMatchObject({ status: 404 });
    }
    for (const token of [undefined, 'no.such.token']) {
      await expect(openSocket(service.url + order.path, token, { browser: true })).rejects.toMatchObject({
        status: 401,
      });
    }
    expect((await grace.post(`${order.path}/cancel`)).status).toBe(404);
    expect((await grace.get(`/api/orders/customer/${order.customerId}`)).status).toBe(403);
  });

  it.concurrent('sends every version to sockets on either replica, whenever they open', async () => {
    const order = await pendingOrder();
    const orchard = await service.signIn('merchant', order.orchard.merchantId);
    const merchants = await openSocket(service.url + order.path, orchard.token);
    const early = await openSocket(replica.url + order.path, order.ada.token, { browser: true });
    await order.pay();
    await order.shows({ status: 'PaymentReceived' });

    const opening = [];
    await service.publish(FulfilmentCancelled, { ...order.bakery, reason: 'merchant_timeout' });
    for (const [index, status] of WAY.entries()) {
      opening.push(openSocket((index % 2 ? service : replica).url + order.path, order.ada.token));
      await service.publish(FulfilmentAdvanced, { ...order.orchard, status });
    }
    const later = await Promise.all(opening);
    await eventually(() => {
      const statuses = ({ messages }: typeof early) => messages.map((message) => message.status);
      expect(statuses(early)).toEqual(['Pending', 'PaymentReceived', 'PaymentReceived', ...WAY]);
      expect(statuses(merchants)).toEqual(['Pending', 'PaymentReceived', ...WAY]);
      for (const { messages } of later) expect(messages).toEqual(early.messages.slice(messages[0].version - 1));
    });
    expect(early.messages.at(-1)).toEqual((await order.ada.get(order.path)).body);
  });
});

describe('a cart', () => {
  async function shopper() {
    const ada = await service.signIn('customer');
    return { ada, cart: `/api/cart/${ada.id}`, items: `/api/cart/${ada.id}/items` };
  }

  it.concurrent('is filled, changed and priced, by its customer alone', async () => {
    const [{ ada, cart, items }, apples, loaves] = await Promise.all([shopper(), productAt(100), productAt(450)]);
    expect((await ada.get(cart)).body).toMatchObject({ items: [], totalAmount: 0 });
    await Promise.all(Array.from({ length: 5 }, () => ada.post(items, apples.times(1))));
    const { body } = await ada.post(items, loaves.times(1));
    expect(body).toMatchObject({ items: [{ quantity: 5, unitPrice: 100 }, { quantity: 1 }], totalAmount: 950 });

    const [first, second] = body.items.map((item: { id: string }) => `${items}/${item.id}`);
    expect((await ada.put(first, { quantity: 2 })).body.totalAmount).toBe(650);
    expect((await ada.put(first, loaves.times(2))).status).toBe(422);
    expect((await ada.delete(second)).body.totalAmount).toBe(200);
    expect((await ada.delete(second)).status).toBe(404);
    expect((await ada.post(items, { productId: randomUUID(), quantity: 1 })).status).toBe(422);

    const grace = await service.signIn('customer');
    const tries = [
      grace.get(cart),
      grace.post(items, apples.times(1)),
      grace.put(first, apples.times(9)),
      grace.delete(first),
      grace.delete(cart),
    ];
    for (const answer of await Promise.all(tries)) expect(answer.status).toBe(403);
    expect((await ada.get(cart)).body.totalAmount).toBe(200);
    await ada.delete(cart);
    expect((await ada.get(cart)).body.items).toEqual([]);
  });

  it.concurrent('becomes one order, and survives a refused or repeated checkout', async () => {
    const [{ ada, cart, items }, apples] = await Promise.all([shopper(), productAt(100)]);
    await ada.post(items, apples.times(3));
    expect((await ada.post('/api/orders', { shippingAddress, expectedTotal: 1 })).status).toBe(409);
    const checkOut = (key: string) => ada.post('/api/orders', { shippingAddress }, { 'idempotency-key': key });
    const answers = await Promise.all([checkOut('0'), checkOut('1')]);
    expect(answers.map((answer) => answer.status).sort()).toEqual([201, 422]);
    expect((await ada.get(cart)).body.items).toEqual([]);

    await ada.post(items, apples.times(1));
    const winner = answers.findIndex((answer) => answer.status === 201);
    expect((await checkOut(String(winner))).body).toEqual(answers[winner]!.body);
    expect((await ada.get(cart)).body.totalAmount).toBe(100);
  });

  it.concurrent('sets a withdrawn product apart, and cannot be ordered until that is removed', async () => {
    const [{ ada, cart, items }, apples, loaves] = await Promise.all([shopper(), productAt(100), productAt(450)]);
    for (const product of [apples, loaves]) await ada.post(items, product.times(1));
    await service.publish(ProductDeleted, { ...loaves, version: 2 });
    await copied(loaves.productId, 2);
    expect((await ada.get(cart)).body).toMatchObject({ totalAmount: 100, withdrawnItems: [loaves.times(1)] });
    expect((await ada.post('/api/orders', { shippingAddress })).body.detail).toContain(loaves.productId);
    await ada.delete(`${items}/${loaves.productId}`);
    expect((await ada.post('/api/orders', { shippingAddress })).body.totalAmount).toBe(100);
  });
});
