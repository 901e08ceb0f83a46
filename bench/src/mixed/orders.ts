import { setTimeout as sleep } from 'node:timers/promises';
import { Dice } from '../traffic/dice.js';
import type { MixedSystem } from './system.js';

const ORDERS_PER_CUSTOMER = 50;
const MAX_TOTAL = 100;
/** About two thirds of what a customer asks for, so that the later orders meet it. */
export const CREDIT_LIMIT = 1700;
const PATIENCE = 240_000;

export interface Order {
  readonly id: string;
  readonly customerId: string;
  readonly total: number;
  /** Its deadline is made to pass at once, and so races the answer. */
  readonly isRushed: boolean;
}

/** Neighbours have the same few customers, so that their steps meet on those rows. */
export function planOrders(seed: number, count: number): Order[] {
  const dice = new Dice(`${seed}/orders`);
  return Array.from({ length: count }, (_, n) => ({
    // Every other id differs from the one before only by case, and every fourth by a trailing space.
    id: `${n % 2 ? 'ORDER' : 'order'}-${Math.floor(n / 4)}${n % 4 > 1 ? ' ' : ''}`,
    customerId: `customer-${5 * Math.floor(n / (5 * ORDERS_PER_CUSTOMER)) + dice.whole(0, 4)}`,
    total: dice.whole(1, MAX_TOTAL),
    isRushed: dice.between(0, 1) < 0.2,
  }));
}

export async function setLimits({ urls }: MixedSystem, orders: readonly Order[]): Promise<void> {
  for (const customer of new Set(orders.map(({ customerId }) => customerId))) {
    await put(urls.customers, `customers/${customer}`, { creditLimit: CREDIT_LIMIT });
  }
}

/** Spreads them evenly over the duration, and repeats each request until it is answered. */
export async function placeOrders(system: MixedSystem, orders: readonly Order[], duration: number): Promise<void> {
  await Promise.all(
    orders.map(async ({ id, customerId, total, isRushed }, n) => {
      await sleep((n * duration) / orders.length);
      await put(n % 2 ? system.urls.orders.toReversed() : system.urls.orders, `orders/${encodeURIComponent(id)}`, {
        customerId,
        total,
      });
      if (!isRushed) return;
      const rush = `UPDATE quadrille.jobs SET due_at = now() WHERE saga_id = $1 AND state = 'waiting' AND schedule_id IS NOT NULL`;
      await system.postgres.query(rush, [id]).catch(() => undefined); // Then it keeps its five minutes.
    }),
  );
}

async function put(urls: readonly string[], path: string, body: object): Promise<void> {
  const request = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  for (let tries = 0, until = performance.now() + PATIENCE; performance.now() < until; await sleep(500)) {
    const signal = AbortSignal.timeout(5000);
    const response = await fetch(`${urls[tries++ % urls.length]}/${path}`, { ...request, signal }).catch(
      () => undefined,
    );
    await response?.body?.cancel();
    if (response?.ok) return;
  }
  throw new Error(`PUT /${path} did not succeed in ${PATIENCE / 1000} s.`);
}
