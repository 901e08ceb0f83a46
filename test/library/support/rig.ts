import { randomUUID } from 'node:crypto';
import { type CompressionTypes, Kafka, logLevel, type Message, Partitioners } from 'kafkajs';
import { Relay, type RelayOptions } from 'quadrille/relay';
import { patchKafkajs } from '../../../libs/quadrille/src/drivers/kafka/patch-kafkajs.js';
import { suite } from '../../support/dialect.js';
import { eventually } from '../../support/eventually.js';
import { kafkaForTest } from '../../support/servers.js';
import { openOnlooker } from './onlooker.js';
import { type Opened, type Program, run } from './program.js';
import { startProxy } from '../../support/proxy.js';

const PATIENCE = Number(process.env.TEST_PATIENCE_MS ?? 90_000);

const logger = process.env.TEST_LOG ? console : { log() {}, warn() {}, error() {} };

export type Rig = Awaited<ReturnType<typeof openRig>>;

/** A test with a database and topics of its own. These run side by side. */
export function scenario(name: string, body: (rig: Rig) => Promise<void>, timeout?: number) {
  test.concurrent(
    name,
    async () => {
      const rig = await openRig(timeout ?? PATIENCE);
      try {
        await body(rig);
      } finally {
        await rig.close();
      }
    },
    (timeout ?? PATIENCE) + 30_000,
  );
}

/** One that needs something of Postgres's own. It is left out when its spec runs on MySQL. */
export const postgresScenario: typeof scenario = (...args) => void (suite.dialect === 'postgres' && scenario(...args));

/** A message as another service would publish it. */
export function cloudEvent(event: typeof Opened, data: { key: string; n?: unknown }, id: string = randomUUID()) {
  const headers = { ce_specversion: '1.0', ce_id: id, ce_source: 'partner', ce_type: event.type };
  return { topic: event.topic!, key: data.key, value: JSON.stringify(data), headers };
}

export const range = (length: number) => Array.from({ length }, (_, n) => n);

/** Lets a test stop a handler at a known point. */
export function gate() {
  const [reached, opened] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  return { reached: reached.promise, open: opened.resolve, pass: () => (reached.resolve(), opened.promise) };
}

async function openRig(patience: number) {
  patchKafkajs();
  const { database, pool, sql, deadLetters, close } = await openOnlooker();
  const kafka = { ...kafkaForTest(), createTopics: { partitions: 2 } };

  const client = new Kafka({ brokers: kafka.brokers, logLevel: logLevel.NOTHING });
  const admin = client.admin();
  const producer = client.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await Promise.all([admin.connect(), producer.connect()]);
  const cleanUps: (() => unknown)[] = [];
  const topics = new Map<string, Promise<unknown>>();

  function createTopic(name: string, config: Record<string, string> = {}) {
    const topic = kafka.prefix + name;
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
    const create = async () => {
      await admin.createTopics({ topics: [{ topic, numPartitions: 2, configEntries }], waitForLeaders: false });
      await eventually(() => admin.fetchTopicOffsets(topic));
    };
    return topics.get(name) ?? topics.set(name, create()).get(name);
  }

  async function publish(messages: (Message & { topic: string })[], compression?: CompressionTypes) {
    for (const [topic, ofTopic] of Map.groupBy(messages, ({ topic }) => topic)) {
      await createTopic(topic);
      for (let at = 0; at < ofTopic.length; at += 2000) {
        await producer.send({ topic: kafka.prefix + topic, messages: ofTopic.slice(at, at + 2000), compression });
      }
    }
  }

  /** Everything in a topic now, repeats included. */
  async function published(name: string) {
    await createTopic(name);
    const topic = kafka.prefix + name;
    const ends = await admin.fetchTopicOffsets(topic);
    const total = ends.reduce((sum, { high, low }) => sum + Number(high) - Number(low), 0);
    const messages: { key: string; data: any; headers: Record<string, string> }[] = [];
    if (total === 0) return messages;
    const consumer = client.consumer({ groupId: kafka.prefix + randomUUID(), maxWaitTimeInMs: 50 });
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      autoCommit: false,
      eachMessage: async ({ message: { key, value, headers = {} } }) => {
        const text = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));
        messages.push({ key: String(key), data: JSON.parse(String(value)), headers: text });
      },
    });
    await eventually(() => expect(messages.length).toBeGreaterThanOrEqual(total)).finally(() => consumer.disconnect());
    return messages;
  }

  /** How many messages of a topic the group has not committed. */
  async function lag(name: string, group = 'dancer') {
    const topic = kafka.prefix + name;
    const [committed] = await admin.fetchOffsets({ groupId: kafka.prefix + group, topics: [topic] });
    const offsets = new Map(committed!.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
    const ends = await admin.fetchTopicOffsets(topic);
    return ends.reduce((sum, { partition, high }) => sum + Number(high) - Math.max(0, offsets.get(partition)!), 0);
  }

  async function proxy(address: string, options?: { kafka: boolean }) {
    const started = await startProxy(address, options);
    cleanUps.unshift(started.close);
    return started;
  }

  const count = async (from: string) => Number((await sql(`SELECT count(*) AS count FROM ${from}`))[0].count);

  return {
    ...{ database, kafka, pool, admin, sql, count, deadLetters, createTopic, publish, published, lag },
    defer: (cleanUp: () => unknown) => cleanUps.push(cleanUp),

    async start(program: Partial<Program> = {}) {
      const service = await run({ database, kafka, shutdownTimeout: 1000, ...program });
      cleanUps.push(service.stop);
      return service;
    },

    async startRelay(options: Partial<RelayOptions> = {}) {
      const relay = new Relay({ databases: { dancer: database }, kafka, logger, ...options });
      cleanUps.push(() => relay.stop());
      await relay.start();
      return relay;
    },

    async flakyKafka() {
      const link = await proxy(kafka.brokers[0]!, { kafka: true });
      return { ...link, kafka: { ...kafka, brokers: [link.address] } };
    },

    async flakyDatabase() {
      const url = new URL(database);
      const link = await proxy(url.host);
      url.host = link.address;
      return { ...link, database: url.href };
    },

    /** Waits until the service has handled or stored all that is in these topics. */
    async consumed(...names: string[]) {
      for (const name of names) await eventually(async () => expect(await lag(name)).toBe(0), { timeoutMs: patience });
    },

    /** Waits until a table, with an optional condition, has exactly this many rows. */
    until: (from: string, rows: number, timeoutMs = patience) =>
      eventually(async () => expect({ from, rows: await count(from) }).toEqual({ from, rows }), { timeoutMs }),

    /** What was noted for a key, in order, as `what n`. */
    async notes(key: string) {
      return (await sql('SELECT what, n FROM notes WHERE key = $1 ORDER BY seq', [key])).map(
        (row) => `${row.what} ${row.n}`,
      );
    },

    async close() {
      for (const cleanUp of cleanUps.reverse()) await cleanUp();
      await Promise.all([admin.disconnect(), producer.disconnect(), close()]);
    },
  };
}
