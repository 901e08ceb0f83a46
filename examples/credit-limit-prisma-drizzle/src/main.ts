import { NestFactory } from '@nestjs/core';
import { QuadrilleTransport } from 'quadrille';
import { CustomersModule } from './customers.js';
import { OrdersModule } from './orders.js';

async function start(service?: string): Promise<void> {
  if (service !== 'orders' && service !== 'customers') throw new Error('Name a service: orders or customers.');
  const app = await NestFactory.create(service === 'orders' ? OrdersModule : CustomersModule);
  app.enableShutdownHooks();
  app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
  await app.init();
  await app.startAllMicroservices();
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
}

void start(process.argv[2]);
