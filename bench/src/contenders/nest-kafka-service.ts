// What a team writes by hand on Nest's own Kafka transport: a TypeORM transaction for each event.
import { randomUUID } from 'node:crypto';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Ctx, EventPattern, KafkaContext, Payload as Body, Transport } from '@nestjs/microservices';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Kafka, logLevel } from 'kafkajs';
import { DataSource } from 'typeorm';
import { serve, workerSettings } from '../harness/worker.js';
import { ON_MYSQL, type Payload, Second, SOURCE, typeOf, WRITE } from '../harness/workload.js';
import { startRelay } from './hand-written-relay.js';
import type { AppSettings } from './quadrille-app.js';

const { database, kafka, relay } = workerSettings<AppSettings>();
const client = { brokers: [...kafka.brokers], logLevel: logLevel.NOTHING };
let wakeRelay: (() => void) | undefined;

const SQL = {
  postgres: {
    tables: [
      'CREATE TABLE inbox (id uuid PRIMARY KEY)',
      `CREATE TABLE outbox (seq bigserial PRIMARY KEY, id uuid, topic text, key text, type text, payload json, source text,
        cause text, time timestamptz DEFAULT now())`,
    ],
    receive: 'INSERT INTO inbox VALUES ($1) ON CONFLICT DO NOTHING RETURNING id',
    isFresh: (result: unknown): boolean => (result as unknown[]).length > 0,
    write: WRITE,
    emit: 'INSERT INTO outbox (id, topic, key, type, payload, source, cause) VALUES ($1, $2, $3, $4, $5, $6, $7)',
  },
  mysql: {
    tables: [
      'CREATE TABLE inbox (id char(36) CHARSET ascii PRIMARY KEY)',
      `CREATE TABLE outbox (seq bigint AUTO_INCREMENT PRIMARY KEY, id char(36), topic text, saga text, type text,
        payload text, source text, cause text, time timestamp(6) DEFAULT now(6))`,
    ],
    receive: 'INSERT IGNORE INTO inbox VALUES (?)',
    isFresh: (result: unknown): boolean => (result as { affectedRows: number }).affectedRows > 0,
    write: ON_MYSQL.write,
    emit: 'INSERT INTO outbox (id, topic, saga, type, payload, source, cause) VALUES (?, ?, ?, ?, ?, ?, ?)',
  },
}[typeOf(database)];

@Controller()
class FirstStep {
  constructor(private readonly dataSource: DataSource) {}

  @EventPattern<string>(`${kafka.prefix}first`)
  async handle(@Body() data: Payload, @Ctx() context: KafkaContext): Promise<void> {
    const id = context.getMessage().headers?.ce_id;
    await this.dataSource.transaction(async (manager) => {
      if (!SQL.isFresh(await manager.query(SQL.receive, [id]))) return;
      await manager.query(SQL.write, [data.key, data.n, data.sentAt]);
      await manager.query(SQL.emit, [
        randomUUID(),
        Second.topic,
        data.key,
        Second.type,
        JSON.stringify(data),
        SOURCE,
        id,
      ]);
    });
    wakeRelay?.();
  }
}

@Module({ imports: [TypeOrmModule.forRoot({ type: typeOf(database), url: database })], controllers: [FirstStep] })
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
for (const table of SQL.tables) await app.get(DataSource).query(table);
if (relay === 'embedded') wakeRelay = await startRelay(app.get(DataSource), new Kafka(client), kafka.prefix ?? '');
await app.listen();
serve({});
