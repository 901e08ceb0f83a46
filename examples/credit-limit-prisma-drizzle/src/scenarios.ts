import { globSync, readFileSync } from 'node:fs';
import { Test } from '@nestjs/testing';
import pg from 'pg';
import { defineScenario, defineSystem } from 'quadrille/testing';
import { Customers, CustomersModule } from './customers.js';
import { OrderApproved, OrderRejected } from './events.js';
import { Orders, OrdersModule } from './orders.js';

/** Each service gets an empty database. Running the SQL of its migrations is quicker than starting its ORM's tool. */
async function migrate(databaseUrl: string, files: string): Promise<void> {
  process.env.DATABASE_URL = databaseUrl;
  const client = new pg.Client(databaseUrl);
  await client.connect();
  try {
    for (const file of globSync(files).sort()) await client.query(readFileSync(file, 'utf8'));
  } finally {
    await client.end();
  }
}

export const system = defineSystem({
  services: {
    orders: async ({ databaseUrl }) => {
      await migrate(databaseUrl, 'prisma/migrations/*/migration.sql');
      return Test.createTestingModule({ imports: [OrdersModule] });
    },
    customers: async ({ databaseUrl }) => {
      await migrate(databaseUrl, 'drizzle/*.sql');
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
