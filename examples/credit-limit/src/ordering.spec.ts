import { after, before, beforeEach, it } from 'node:test';
import { Test } from '@nestjs/testing';
import { defineScenario, defineSystem, simulate, startWorld, type World } from 'quadrille/testing';
import { Customers, CustomersModule } from './customers.js';
import { OrderApproved, OrderRejected } from './events.js';
import { Orders, OrdersModule } from './orders.js';

const system = defineSystem({
  services: {
    orders: ({ databaseUrl }) => {
      process.env.DATABASE_URL = databaseUrl;
      return Test.createTestingModule({ imports: [OrdersModule] });
    },
    customers: ({ databaseUrl }) => {
      process.env.DATABASE_URL = databaseUrl;
      return Test.createTestingModule({ imports: [CustomersModule] });
    },
  },
  dialects: { customers: process.env.CUSTOMERS_DIALECT === 'mysql' ? 'mysql' : 'postgres' },
});

const oneOrder = defineScenario({
  name: 'one order',
  async given(world) {
    await world.get(Customers).setLimit('ada', { creditLimit: 100 });
    await world.get(Orders).place('first', { customerId: 'ada', total: 60 });
  },
  always: {
    'only an approved order uses credit': async (scene) => {
      const [ada] = await scene.query<{ used: number }>('customers', 'SELECT used FROM customers');
      return ada?.used === 60 * scene.events(OrderApproved).length;
    },
  },
  sometimes: {
    'the answer wins': (scene) => scene.events(OrderApproved).length === 1,
    'the deadline wins': (scene) => scene.events(OrderRejected).length === 1,
  },
});

let world: World;
before(async () => void (world = await startWorld(system)));
beforeEach(() => world.reset());
after(() => world.stop());

it('keeps the credit right, whatever happens first', async () => {
  await simulate(world, oneOrder);
});
