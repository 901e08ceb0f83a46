// One of the marketplace's services alone, with the other seven played from their manifests and no payload given.
import { Logger } from '@nestjs/common';
import { loadManifests } from 'quadrille/manifests';
import { defineScenario, defineSystem, simulate, standIn, startWorld } from 'quadrille/testing';
import * as events from '#contracts';
import { Checkout } from '../../apps/order/src/checkout/checkout.js';
import config from '../../quadrille.config.js';
import { ada, lamp, stock } from '../simulation/cast.js';
import { system } from '../simulation/system.js';

test('order meets every way in which checkout can go', async () => {
  Logger.overrideLogger(['fatal']);
  const others = (await loadManifests({ ...config, root: process.cwd() }))
    .filter(({ service }) => service !== 'order')
    .map((manifest) => [manifest.service, standIn(manifest)]);
  const world = await startWorld(
    defineSystem({ services: { order: system.services.order, ...Object.fromEntries(others) } }),
  );
  const met = ['InventoryFailed', 'PaymentFailed', 'PaymentRefunded', 'FulfilmentCancelled', 'OrderClosed'];
  const checkout = defineScenario({
    name: 'checkout',
    async given(world) {
      await stock(world, lamp);
      await world
        .get(Checkout)
        .place(ada, { items: [{ productId: lamp.productId, quantity: 1 }], shippingAddress: '1 Quay' });
    },
    deadlines: 'last',
    periods: 0,
    faults: 0,
    runs: 60,
    sometimes: Object.fromEntries(met.map((name) => [name, (scene) => scene.events(events[name]).length > 0])),
  });
  try {
    expect(await simulate(world, checkout)).toMatchObject({ passed: true });
  } finally {
    await world.stop();
  }
}, 120_000);
