import { execSync } from 'node:child_process';
import { Test } from '@nestjs/testing';
import { defineScenario, defineSystem } from 'quadrille/testing';
import { Customers, CustomersModule } from './customers.js';
import { OrderApproved, OrderRejected } from './events.js';
import { Orders, OrdersModule } from './orders.js';

// Each service gets an empty database, which its ORM's own tool migrates.
export const system = defineSystem({
  services: {
    orders: ({ databaseUrl }) => {
      process.env.DATABASE_URL = process.env.ORDERS_DATABASE_URL = databaseUrl;
      execSync('npx prisma migrate deploy', { stdio: 'pipe' });
      return Test.createTestingModule({ imports: [OrdersModule] });
    },
    customers: ({ databaseUrl }) => {
      process.env.DATABASE_URL = process.env.CUSTOMERS_DATABASE_URL = databaseUrl;
      execSync('npx drizzle-kit migrate', { stdio: 'pipe' });
      return Test.createTestingModule({ imports: [CustomersModule] });
    },
  },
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

export const scenarios = [oneOrder];
