import { setTimeout as delay } from 'node:timers/promises';
import { type Account, ApiClient, ok } from '../marketplace/api-client.js';
import { type EventLog, type LoggedEvent, openEventLog } from '../marketplace/event-log.js';
import type { Stack } from '../marketplace/start-stack.js';
import { CREDIT_LIMIT, CUSTOMER, ORDERS, SHIPPING_ADDRESS, SHOPS } from './demo-data.js';
import { type DemoAccount, type DemoShop, picturePath } from './shop.js';

export interface Story {
  title: string;
  orderId: string;
  events: LoggedEvent[];
}

interface Product {
  id: string;
  name: string;
}

/** Opens the demo shops and places the demo orders. Run again after an interruption, it makes nothing twice. */
export async function loadDemo(stack: Stack, password: string, tell: (story: Story) => void): Promise<void> {
  // A gateway of its own, so that the demo neither meets the user's rate limit nor uses it up.
  const gateway = await stack.startExtra('gateway', { RATE_LIMIT_PER_MINUTE: '0' });
  let log: EventLog | undefined;
  try {
    log = await openEventLog(stack.info);
    const api = new ApiClient(gateway.url);
    const { url, admin } = stack.info;
    const [customer, ids] = await Promise.all([
      join(api, CUSTOMER, 'customer', password),
      openShops(api, password, url),
    ]);
    const operator = await api.signIn(admin.email, admin.password);
    await retry(() => ok(operator.put(`/api/credit/${customer.id}`, { limit: CREDIT_LIMIT })));

    for (const [index, { title, product, quantity, card, awaits }] of ORDERS.entries()) {
      const order = {
        items: [{ productId: ids.get(product), quantity }],
        shippingAddress: SHIPPING_ADDRESS,
        payment: { method: 'card', paymentMethodId: card },
      };
      // A new product is refused until the order service has heard of it.
      const { id } = await retry(() =>
        ok(customer.post<{ id: string }>('/api/orders', order, { 'idempotency-key': `demo-${index}` })),
      );
      tell({ title, orderId: id, events: await eventsUpTo(log, id, awaits) });
    }
  } finally {
    await Promise.all([gateway.stop(), log?.close()]);
  }
}

async function join(api: ApiClient, { name, email }: DemoAccount, role: string, password: string): Promise<Account> {
  const registered = await api.post('/api/account/register', { name, email, password, role });
  if (registered.status !== 409) await ok(registered);
  return api.signIn(email, password);
}

/** Opens and stocks every shop, with pictures served from `origin`, and gives the products' ids by name. */
async function openShops(api: ApiClient, password: string, origin: string): Promise<Map<string, string>> {
  const shops = await Promise.all(SHOPS.map((shop) => open(api, shop, password)));
  const ids = new Map(shops.flatMap(({ shelf }) => shelf).map(({ name, id }) => [name, id]));
  // One from each shop in turn, and the first last, so that the newest products are a mix of the shops' best.
  const queue = shops.flatMap(({ merchant, products }) =>
    products.map((product, turn) => ({ merchant, product, turn })),
  );
  for (const { merchant, product } of queue.sort((a, b) => b.turn - a.turn)) {
    if (ids.has(product.name)) continue;
    const { picture, ...details } = product;
    const { id } = await ok(
      merchant.post<Product>('/api/products', { ...details, imageUrl: origin + picturePath(product) }),
    );
    ids.set(product.name, id);
  }
  return ids;
}

async function open(
  api: ApiClient,
  shop: DemoShop,
  password: string,
): Promise<DemoShop & { merchant: Account; shelf: Product[] }> {
  const merchant = await join(api, shop, 'merchant', password);
  const opened = await merchant.post('/api/merchants', { name: shop.name, email: shop.email });
  if (opened.status !== 409) await ok(opened);
  const { items } = await ok(merchant.get<{ items: Product[] }>(`/api/products/merchant/${merchant.id}?pageSize=100`));
  return { ...shop, merchant, shelf: items };
}

function eventsUpTo(log: EventLog, orderId: string, types: string[]): Promise<LoggedEvent[]> {
  return retry(() => {
    const events = log.of(orderId);
    const missing = types.find((type) => !events.some((event) => event.type === type));
    if (missing) throw new Error(`Order ${orderId} has had no ${missing} event.`);
    return events;
  });
}

async function retry<T>(attempt: () => T | Promise<T>): Promise<T> {
  const deadline = Date.now() + 60_000;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await delay(100);
  }
}
