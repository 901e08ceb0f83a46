// The same tests, through the same API, for each of the three ways.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { after, before, describe, it } from 'node:test';
import type { Customer } from './common/customers.js';
import type { Order } from './common/orders.js';
import { type Running, start, WAYS } from './start.js';

before(async () => {
  const spare = createServer().listen(0, '127.0.0.1');
  await once(spare, 'listening');
  process.env.GRPC_PORT = String((spare.address() as AddressInfo).port);
  await once(spare.close(), 'close');
});

for (const way of WAYS) {
  describe(way, () => {
    const apps = {} as Record<'orders' | 'customers', Running>;
    before(async () => {
      apps.customers = await start(`${way}-customers`, 0);
      apps.orders = await start(`${way}-orders`, 0);
    });
    after(() => Promise.all(Object.values(apps).map((app) => app.stop())));

    async function send<T>(method: string, service: keyof typeof apps, path: string, body?: object): Promise<T> {
      const request = { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
      const response = await fetch(`${apps[service].url}/${service}${path}`, request);
      if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
      return (await response.json()) as T;
    }
    const open = (id: string): Promise<Customer> => send('PUT', 'customers', `/${id}`, { creditLimit: 10_000 });
    const used = async (id: string): Promise<number> => (await send<Customer>('GET', 'customers', `/${id}`)).used;
    const ordersOf = (id: string): Promise<Order[]> => send('GET', 'orders', `?customerId=${id}`);
    const repay = (id: string, amount: number): Promise<Customer> =>
      send('POST', 'customers', `/${id}/repayments`, { amount });

    /** As a client would, it asks again while the order is pending or the service cannot answer. */
    async function order(customerId: string, n: number, items: object): Promise<string> {
      for (const until = Date.now() + 60_000; Date.now() < until;) {
        const placed = await send<Order>('PUT', 'orders', `/${customerId}-${n}`, { customerId, items }).catch(
          (error: Error) => (error.message.startsWith('503') ? undefined : Promise.reject(error)),
        );
        if (placed && placed.status !== 'pending') return placed.status;
      }
      throw new Error('The order was not decided in a minute.');
    }

    it('lends up to the limit, and again after a repayment', async () => {
      await open('ada');
      assert.deepEqual([await order('ada', 1, { apple: 3, orange: 2 }), await used('ada')], ['approved', 7000]);
      assert.deepEqual([await order('ada', 2, { melon: 1 }), await used('ada')], ['approved', 10_000]);
      assert.deepEqual([await order('ada', 3, { grape: 1, mango: 1 }), await used('ada')], ['refused', 10_000]);
      assert.equal((await repay('ada', 8000)).used, 2000);
      assert.deepEqual([await order('ada', 4, { grape: 1, mango: 1 }), await used('ada')], ['approved', 9500]);
      assert.deepEqual(
        (await ordersOf('ada')).map(({ total, status }) => `${total} ${status}`),
        ['7000 approved', '3000 approved', '7500 refused', '7500 approved'],
      );
    });

    it('never overdraws when orders come together', async () => {
      await open('bob');
      const statuses = await Promise.all(Array.from({ length: 30 }, (_, n) => order('bob', n, { melon: 1 })));
      assert.deepEqual([statuses.filter((status) => status === 'approved').length, await used('bob')], [3, 9000]);
    });

    it('charges a repeated request once', async () => {
      await open('cy');
      const statuses = await Promise.all([1, 1, 1].map((n) => order('cy', n, { mango: 1 })));
      assert.deepEqual([statuses, await used('cy')], [['approved', 'approved', 'approved'], 5000]);
      await assert.rejects(order('cy', 1, { apple: 1 }), /409/);
    });

    it('refuses a stranger, an unknown fruit, and a repayment of more than is owed', async () => {
      await open('di');
      assert.equal(await order('nobody', 1, { apple: 1 }), 'refused');
      await assert.rejects(order('di', 1, { durian: 1 }), /400/);
      await assert.rejects(repay('di', 1), /409 .*Only 0 is owed/);
    });
  });
}
