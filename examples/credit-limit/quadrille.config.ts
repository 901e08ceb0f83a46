import { defineConfig } from 'quadrille/config';

const { ORDERS_DATABASE_URL, CUSTOMERS_DATABASE_URL, KAFKA_BROKERS = 'localhost:9092', KAFKA_PREFIX } = process.env;
const dialect = process.env.CUSTOMERS_DIALECT === 'mysql' ? 'mysql' : 'postgres';

export default defineConfig({
  services: {
    orders: { module: () => import('./src/orders.js'), database: ORDERS_DATABASE_URL },
    customers: { module: () => import('./src/customers.js'), database: CUSTOMERS_DATABASE_URL, dialect },
  },
  kafka: { brokers: KAFKA_BROKERS.split(','), prefix: KAFKA_PREFIX },
});
