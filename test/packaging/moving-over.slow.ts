// docs/library/moving-over.md, from Nest's own Kafka transport to a step, with the producer left as it is.
import { Controller, type INestApplication, type ModuleMetadata } from '@nestjs/common';
import { ClientKafka, EventPattern, Payload, Transport } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { QuadrilleModule, QuadrilleTransport } from 'quadrille';
import { lastValueFrom } from 'rxjs';
import { DataSource } from 'typeorm';
import { Account, copyOffsets, identify, Points } from '../../examples/moving-over/accounts.js';
import { eventually } from '../support/eventually.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';

const kafka = kafkaForTest();
const topic = `${kafka.prefix}points.earned`;
const groupId = `${kafka.prefix}accounts`;
const options = {
  client: { brokers: kafka.brokers, logLevel: logLevel.NOTHING },
  producer: { createPartitioner: Partitioners.DefaultPartitioner },
};
const admin = new Kafka(options.client).admin();
const producer = new ClientKafka({ ...options, producerOnlyMode: true });
let app: INestApplication;

@Controller()
class OldPoints {
  constructor(private readonly database: DataSource) {}

  @EventPattern(topic)
  async add(@Payload() { accountId, points }: any) {
    await this.database.manager.increment(Account, { id: accountId }, 'points', points);
  }
}

async function create(url: string, { imports = [], controllers }: ModuleMetadata): Promise<INestApplication> {
  const database = TypeOrmModule.forRoot({ type: 'postgres', url, entities: [Account], synchronize: true });
  const module = Test.createTestingModule({ imports: [database, ...imports], controllers });
  return (await module.compile()).createNestApplication();
}

const earn = (purchaseId: string, points: unknown) =>
  lastValueFrom(producer.emit(topic, { purchaseId, accountId: 'ada', points }));
const query = (sql: string) => app.get(DataSource).query(sql);
const readBy = (group: string, offset: string) =>
  eventually(async () => {
    expect(await admin.fetchOffsets({ groupId: group, topics: [topic] })).toMatchObject([{ partitions: [{ offset }] }]);
  });

afterAll(() => Promise.all([app?.close(), producer.close(), admin.disconnect()]));

it('carries on where the old handler stopped, and no longer counts a repeat', async () => {
  const url = await createDatabase();
  await admin.createTopics({ topics: [{ topic, numPartitions: 1 }], waitForLeaders: false });

  app = await create(url, { controllers: [OldPoints] });
  await query(`INSERT INTO accounts VALUES ('ada', 0)`);
  const reading = { consumer: { groupId, maxWaitTimeInMs: 100 }, subscribe: { fromBeginning: true } };
  app.connectMicroservice({ transport: Transport.KAFKA, options: { ...options, ...reading } });
  await app.startAllMicroservices();
  await earn('first', 1);
  await earn('first', 1);
  await readBy(`${groupId}-server`, '2');
  expect(await query('SELECT points FROM accounts')).toEqual([{ points: 2 }]);
  await app.close();

  await earn('while it is stopped', 10);
  await copyOffsets(admin, topic, `${groupId}-server`, groupId);

  app = await create(url, {
    imports: [TypeOrmModule.forFeature([Account]), QuadrilleModule.forRoot({ service: 'accounts', kafka, identify })],
    controllers: [Points],
  });
  app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
  await app.init();
  await app.startAllMicroservices();
  await earn('third', 100);
  await earn('third', 100);
  await earn('not a number', 'many');
  await readBy(groupId, '6');
  expect(await query('SELECT points FROM accounts')).toEqual([{ points: 112 }]);
  expect(await query('SELECT state FROM quadrille.jobs')).toEqual([{ state: 'dead' }]);
}, 180_000);
