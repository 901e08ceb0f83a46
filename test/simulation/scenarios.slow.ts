import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { simulate, startWorld, type World } from 'quadrille/testing';
import { InventoryFailed, InventoryReserved, OrderCancelled, OrderCreated, StockChanged } from '#contracts';
import { ChargeDue } from '../../apps/payment/src/charges/charge.events.js';
import { ada, lamp, stock } from './cast.js';
import * as all from './scenarios.js';

const PATIENCE = 300_000;
let world: World;

beforeAll(async () => {
  world = await startWorld(all.system);
}, PATIENCE);
afterAll(() => world?.stop(), PATIENCE);

// `npm run simulate` has more scenarios, and more runs of the large ones.
it.each([all.happyPath, all.decline, all.cancelAgainstPay, all.deadlineAgainstCharge])(
  '$name ends well in every schedule',
  async (scenario) => {
    expect(await simulate(world, scenario)).toMatchObject({ passed: true, mode: 'exhaustive' });
  },
  PATIENCE,
);

it.each([all.twoMerchants, all.lastUnit])(
  '$name ends well in 30 random schedules',
  async (scenario) => {
    expect(await simulate(world, scenario, { runs: 30 })).toMatchObject({ passed: true, mode: 'seeded' });
  },
  PATIENCE,
);

it('tests one step at a time across the real services', async () => {
  const orderOf = (orderId: string, quantity: number) => ({
    orderId,
    customerId: ada,
    lines: [{ productId: lamp.productId, merchantId: lamp.merchantId, name: 'Lamp', unitPrice: 4000, quantity }],
    totalAmount: 4000 * quantity,
    payment: { method: 'card' as const, paymentMethodId: 'pm_card_visa' },
  });
  const orderId = crypto.randomUUID();

  await stock(world, lamp);
  const enough = await world.when(OrderCreated, orderOf(orderId, 2));
  expect(enough.types).toEqual([InventoryReserved.type, StockChanged.type]);
  expect(await world.query('inventory', 'SELECT reserved FROM stock')).toEqual([{ reserved: 2 }]);

  await world.reset();
  await stock(world, lamp);
  const short = await world.when(OrderCreated, orderOf(orderId, 6));
  expect(short.emitted(InventoryFailed)).toMatchObject([{ missing: [{ requested: 6, available: 5 }] }]);

  await world.reset();
  const reserved = await world.when(InventoryReserved, orderOf(orderId, 1));
  expect(reserved.scheduled(ChargeDue)).toMatchObject([{ data: { amount: 4000 }, after: 0 }]);
  expect(world.events(OrderCancelled)).toEqual([]);
});
