// What the release left in Postgres and Kafka, as files, for checkouts that lack the history to build it.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Kafka, logLevel } from 'kafkajs';
import pg from 'pg';
import { RELEASED, run } from '#stack';
import type { Rig } from '../../library/support/rig.js';
import { eventually } from '../../support/eventually.js';
import { GROUPS, TOPICS } from './stories.js';

export const RECORDING = join(import.meta.dirname, '../recordings', RELEASED);
export const RECORDED_BACKUP = join(RECORDING, 'backup');
const [DATABASE, KAFKA] = [join(RECORDING, 'database.sql'), join(RECORDING, 'kafka.json')];

interface RecordedKafka {
  messages: { topic: string; partition: number; key: string; value: string; headers: Record<string, string> }[];
  offsets: { group: string; topic: string; partitions: { partition: number; offset: string }[] }[];
}

export async function save(rig: Rig) {
  const dump = await run('pg_dump', ['--inserts', '--no-owner', '--no-privileges', rig.database]);
  // Without psql's own commands and pg_dump's comments, any client can run it.
  await writeFile(
    DATABASE,
    dump
      .replace(/^(\\(un)?restrict .*|--.*)\n/gm, '')
      .replace(/\n{2,}/g, '\n')
      .trimStart(),
  );

  const kafka: RecordedKafka = { messages: await readTopics(rig), offsets: [] };
  for (const [group, topics] of Object.entries(GROUPS)) {
    for (const topic of topics) {
      const { prefix } = rig.kafka;
      const [committed] = await rig.admin.fetchOffsets({ groupId: prefix + group, topics: [prefix + topic] });
      const partitions = committed!.partitions.filter(({ offset }) => offset !== '-1');
      kafka.offsets.push({
        group,
        topic,
        partitions: partitions.map(({ partition, offset }) => ({ partition, offset })),
      });
    }
  }
  await writeFile(KAFKA, `${JSON.stringify(kafka, null, 2)}\n`);
}

export async function load(rig: Rig) {
  await rig.sql('DROP TABLE notes');
  const client = new pg.Client(rig.database); // The dump changes its session's settings.
  await client.connect();
  await client.query(await readFile(DATABASE, 'utf8')).finally(() => client.end());

  const { messages, offsets } = JSON.parse(await readFile(KAFKA, 'utf8')) as RecordedKafka;
  const { prefix } = rig.kafka;
  for (const topic of TOPICS) await rig.createTopic(topic);
  await rig.publish(messages);
  for (const { group, topic, partitions } of offsets) {
    if (partitions.length > 0)
      await rig.admin.setOffsets({ groupId: prefix + group, topic: prefix + topic, partitions });
  }
}

/** Each partition in order and from offset 0, so that sending the messages again gives them the same offsets. */
async function readTopics({ kafka: { brokers, prefix }, admin }: Rig) {
  const topics = TOPICS.map((topic) => prefix + topic);
  const ends = (await Promise.all(topics.map((topic) => admin.fetchTopicOffsets(topic)))).flat();
  const messages: RecordedKafka['messages'] = [];
  const consumer = new Kafka({ brokers, logLevel: logLevel.NOTHING }).consumer({ groupId: `${prefix}recorder` });
  await consumer.subscribe({ topics, fromBeginning: true });
  await consumer.run({
    eachMessage: async ({ topic, partition, message }) => {
      const headers = Object.fromEntries(Object.entries(message.headers!).map(([name, value]) => [name, `${value}`]));
      messages.push({
        topic: topic.slice(prefix.length),
        partition,
        key: `${message.key}`,
        value: `${message.value}`,
        headers,
      });
    },
  });
  const total = ends.reduce((sum, { high }) => sum + Number(high), 0);
  await eventually(() => expect(messages).toHaveLength(total)).finally(() => consumer.disconnect());
  return messages;
}
