import { randomUUID } from 'node:crypto';
import kafkajs from 'kafkajs';
import type { Build, StackInfo } from '#stack';
import { until } from '../harness/measure.js';
import type { Databases } from '../traffic/databases.js';
import { REPLICATED, SAGA_SERVICES } from './plan.js';

const TOPICS = ['orders', 'inventory', 'payments', 'fulfilments'];

/** `stream` is a topic and a key. */
export interface Sighting {
  readonly id: string;
  readonly stream: string;
}

export interface Timed {
  readonly id: string;
  readonly at: number;
}

/** A batch of events that a service took in, or that a relay published. */
export interface Work {
  readonly app: string;
  /** A commit, or `CURRENT`. */
  readonly build: string;
  /** Of the Postgres server that committed it. */
  readonly port: number;
  readonly events: number;
  readonly at: number;
}

export const CURRENT = 'current';

/** The setting by which a process's connections tell the witness which build it runs. */
export function buildLabel(build?: Build): { PGOPTIONS: string } {
  return { PGOPTIONS: `-c chaos.build=${build?.commit ?? CURRENT}` };
}

/** The relay deletes what it publishes. This keeps a copy that commits, or not, with each event, and notes all `Work`. */
export async function installWitness(databases: Databases, services: readonly string[]): Promise<void> {
  const sql = (service: string): string => `
    CREATE SCHEMA chaos;
    CREATE TABLE chaos.emitted (seq bigint, id uuid, topic text, key text, time timestamptz);
    CREATE FUNCTION chaos.witness() RETURNS trigger LANGUAGE plpgsql AS
      'BEGIN INSERT INTO chaos.emitted SELECT seq, id, aggregatetype, aggregateid, time FROM added; RETURN NULL; END';
    CREATE TRIGGER witness AFTER INSERT ON quadrille.outbox REFERENCING NEW TABLE AS added EXECUTE FUNCTION chaos.witness();

    CREATE TABLE chaos.work (app text, events int, build text DEFAULT current_setting('chaos.build', true),
      port int DEFAULT inet_server_port(), time timestamptz DEFAULT clock_timestamp());
    CREATE FUNCTION chaos.note_work() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS
      'BEGIN INSERT INTO chaos.work SELECT TG_ARGV[0], count(*) FROM batch HAVING count(*) > 0; RETURN NULL; END';
    CREATE TRIGGER work AFTER INSERT ON quadrille.inbox REFERENCING NEW TABLE AS batch
      EXECUTE FUNCTION chaos.note_work('${service}');
    CREATE TRIGGER work AFTER DELETE ON quadrille.outbox REFERENCING OLD TABLE AS batch
      EXECUTE FUNCTION chaos.note_work('relay')`;
  for (const service of services) await databases.query(service, `DO $$ BEGIN ${sql(service)}; END $$`);
}

export function readWork(databases: Databases): Promise<Work[]> {
  return fromEveryService(
    databases,
    `SELECT app, build, port, events, ${inMilliseconds('time')} AS at FROM chaos.work`,
  );
}

/** The replicated apps that have committed no work on one Postgres server. */
export function idleOn(work: readonly Work[], port: number): string[] {
  return REPLICATED.filter((app) => !work.some((one) => one.app === app && one.port === port));
}

/** Every event that committed for the saga's topics, in the order of emitting. One service writes each topic. */
export function readEmitted(databases: Databases): Promise<(Sighting & Timed)[]> {
  const sql = `SELECT id, topic || ' ' || key AS stream, ${inMilliseconds('time')} AS at
    FROM chaos.emitted WHERE topic = ANY ($1) ORDER BY seq`;
  return fromEveryService(databases, sql, [TOPICS]);
}

/** When each service took each event in. */
export function readHandled(databases: Databases): Promise<Timed[]> {
  return fromEveryService(databases, `SELECT id, ${inMilliseconds('received_at')} AS at FROM quadrille.inbox`);
}

/** Everything in the saga's topics, repeats included, as a plain Kafka client reads it. */
export async function readPublished({ brokers }: StackInfo): Promise<Sighting[]> {
  const kafka = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 10_000 });
  const [admin, consumer] = [kafka.admin(), kafka.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 200 })];
  const published: Sighting[] = [];
  try {
    await Promise.all([admin.connect(), consumer.connect()]);
    const ends = new Map<string, number>();
    for (const topic of TOPICS) {
      for (const { partition, high } of await admin.fetchTopicOffsets(topic)) {
        if (high !== '0') ends.set(`${topic}/${partition}`, Number(high));
      }
    }
    await consumer.subscribe({ topics: TOPICS, fromBeginning: true });
    const read = new Map<string, number>();
    await consumer.run({
      autoCommit: false,
      eachMessage: ({ topic, partition, message: { offset, key, headers } }) => {
        const place = `${topic}/${partition}`;
        // A rebalance starts this reader over, and that is no repeat of the relay's.
        if (Number(offset) >= (read.get(place) ?? 0)) {
          read.set(place, Number(offset) + 1);
          published.push({ id: String(headers?.ce_id), stream: `${topic} ${String(key)}` });
        }
        return Promise.resolve();
      },
    });
    await until(() => [...ends].every(([place, end]) => (read.get(place) ?? 0) >= end));
    return published;
  } finally {
    await Promise.all([admin.disconnect(), consumer.disconnect()]);
  }
}

async function fromEveryService<Row extends object>(
  databases: Databases,
  sql: string,
  values?: unknown[],
): Promise<Row[]> {
  return (await Promise.all(SAGA_SERVICES.map((service) => databases.query<Row>(service, sql, values)))).flat();
}

function inMilliseconds(column: string): string {
  return `extract(epoch FROM ${column})::float8 * 1000`;
}
