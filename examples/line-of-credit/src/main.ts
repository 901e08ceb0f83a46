// Starts both services in each of the three ways.
import { type Running, start, WAYS } from './start.js';

const services: Running[] = [];
const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));

for (const [at, way] of WAYS.entries()) {
  const port = 3011 + 10 * at;
  const [orders, customers] = await Promise.all([start(`${way}-orders`, port), start(`${way}-customers`, port + 1)]);
  console.log(`${way.padEnd(14)} ${orders.url}/orders  ${customers.url}/customers`);
  services.push(orders, customers);
}
console.log('Ready. Ctrl-C stops it.');

await stopped;
await Promise.all(services.map((service) => service.stop()));
