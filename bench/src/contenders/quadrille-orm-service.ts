// The first step of quadrille-service.ts, on an ORM other than TypeORM.
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { QuadrilleModule, QuadrilleTransport, Step, type StepContext } from 'quadrille';
import { serve, workerSettings } from '../harness/worker.js';
import { First, type Payload, saga, Second } from '../harness/workload.js';
import { ORM, ORMS } from './orms.js';
import type { ServiceSettings } from './quadrille-service.js';

const { service, kafka, relay, database, orm: name } = workerSettings<Required<ServiceSettings>>();
const orm = await ORMS[name](database);

@Controller()
class FirstStep {
  @Step({ on: First, emits: [Second] })
  async handle(data: Payload, tx: StepContext<never>): Promise<void> {
    await orm.write(tx.manager, data);
    tx.emit(Second, data);
  }
}

@Module({ providers: [{ provide: ORM, useValue: orm.instance }], exports: [ORM] })
class DatabaseModule {}

@Module({
  imports: [
    QuadrilleModule.forRoot({ service, kafka, relay, sagas: [saga], database: orm.adapter, imports: [DatabaseModule] }),
  ],
  controllers: [FirstStep],
})
class BenchModule {}

const app = await NestFactory.create(BenchModule, { logger: ['error', 'warn'] });
app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
await app.init();
await app.startAllMicroservices();
serve({});
