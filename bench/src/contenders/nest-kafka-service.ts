// What a team writes by hand on Nest's own Kafka transport: a TypeORM transaction for each event.
import { randomUUID } from 'node:crypto';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Ctx, EventPattern, KafkaContext, Payload as Body, Transport } from '@nestjs/microservices';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Kafka, logLevel } from 'kafkajs';
import { DataSource } from 'typeorm';
import { serve, workerSettings } from '../harness/worker.js';
import { type Payload, Second, SOURCE, WRITE } from '../harness/workload.js';
import { startRelay } from './hand-written-relay.js';
import type { AppSettings } from './quadrille-app.js';

const { database, kafka, relay } = workerSettings<AppSettings>();
const client = { brokers: [...kafka.brokers], logLevel: logLevel.NOTHING };
let wakeRelay: (() => void) | undefined;

@Controller()
class FirstStep {
  constructor(private readonly dataSource: DataSource) {}

  @EventPattern<string>(`${kafka.prefix}first`)
  async handle(@Body() data: Payload, @Ctx() context: KafkaContext): Promise<void> {
    const id = context.getMessage().headers?.ce_id;
    await this.dataSource.transaction(async (manager) => {
      const fresh: unknown[] = await manager.query(
        'INSERT INTO inbox VALUES ($1) ON CONFLICT DO NOTHING RETURNING id',
        [id],
      );
      if (fresh.length === 0) return;
      await manager.query(WRITE, [data.key, data.n, data.sentAt]);
      await manager.query(
        'INSERT INTO outbox (id, topic, key, type, payload, source, cause) VALUES ($1, $2, $3, $4, $5, $6, $7)',
        [randomUUID(), Second.topic, data.key, Second.type, JSON.stringify(data), SOURCE, id],
      );
    });
    wakeRelay?.();
  }
}

@Module({ imports: [TypeOrmModule.forRoot({ type: 'postgres', url: database })], controllers: [FirstStep] })
class PeerModule {}

const app = await NestFactory.createMicroservice(PeerModule, {
  logger: ['error'],
  transport: Transport.KAFKA,
  options: {
    client,
    consumer: { groupId: `${kafka.prefix}peer`, maxWaitTimeInMs: 500 },
    subscribe: { fromBeginning: true },
    run: { partitionsConsumedConcurrently: 4 },
  },
});
await app.get(DataSource).query(`CREATE TABLE inbox (id uuid PRIMARY KEY);
  CREATE TABLE outbox (seq bigserial PRIMARY KEY, id uuid, topic text, key text, type text, payload json, source text,
    cause text, time timestamptz DEFAULT now())`);
if (relay === 'embedded') wakeRelay = await startRelay(app.get(DataSource), new Kafka(client), kafka.prefix ?? '');
await app.listen();
serve({});
