import { defineConfig, type ServiceConfig } from 'quadrille/config';

const ways = {
  choreographed: () => import('./src/choreographed.js'),
  flow: () => import('./src/flow.js'),
  atomic: () => import('./src/atomic.js'),
};

// The tools find the databases and Kafka of `quadrille dev` by themselves.
export default defineConfig({
  services: Object.fromEntries(
    Object.entries(ways).flatMap(([way, load]): [string, ServiceConfig][] => [
      [`${way}-orders`, { module: async () => (await load()).OrdersModule }],
      [`${way}-customers`, { module: async () => (await load()).CustomersModule, dialect: 'mysql' }],
    ]),
  ),
});
