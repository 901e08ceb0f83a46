// Runs one service, such as `node dist/serve.js flow-orders`, on PORT.
import { NestFactory } from '@nestjs/core';
import { QuadrilleTransport } from 'quadrille';
import * as atomic from './atomic.js';
import * as choreographed from './choreographed.js';
import * as flow from './flow.js';

const [name = ''] = process.argv.slice(2);
const [, way, role] = /^(choreographed|flow|atomic)-(orders|customers)$/.exec(name) ?? [];
if (!way) throw new Error('Name a way and a service, such as flow-orders or atomic-customers.');
const { OrdersModule, CustomersModule } = { atomic, choreographed, flow }[way]!;

const app = await NestFactory.create(role === 'orders' ? OrdersModule : CustomersModule, { logger: ['warn', 'error'] });
app.enableShutdownHooks();
app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
if (name === 'atomic-customers') app.connectMicroservice(atomic.calls());
await app.init();
await app.startAllMicroservices();
await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
process.send?.(await app.getUrl());
