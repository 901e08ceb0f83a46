import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { Dialect } from 'quadrille/config';
import { DataSource } from 'typeorm';
import { startDebezium } from '#stack';
import type { Database, Lab } from '../harness/lab.js';
import { installPeer, startWorker } from '../harness/worker.js';
import { First, type Payload, SOURCE } from '../harness/workload.js';
import { type App, startApp } from './quadrille-app.js';
import { handlers } from './quadrille-handlers.js';

/** Something that moves an outbox to Kafka, with the way that an application writes to that outbox. */
export interface RunningRelay {
  readonly pid: number;
  readonly topic: string;
  readonly database: Database;
  /** Commits events in one transaction. `make` is called inside it. Quadrille emits them `perCall` at a time, or all at once. */
  write(make: () => Payload[], perCall?: number): Promise<void>;
}

export type RelayContender = (lab: Lab) => Promise<RunningRelay>;

async function startWriter(
  lab: Lab,
  relay: 'worker' | 'debezium',
  dialect?: Dialect,
): Promise<Omit<RunningRelay, 'pid'> & { prefix: string }> {
  const [database, prefix] = [await lab.databaseOn(dialect), await lab.createTopics('first')];
  const kafka = { brokers: lab.brokers, prefix };
  const app: App = await startApp({ service: SOURCE, database: database.url, kafka, relay }, [handlers.Starter]);
  lab.defer(() => app.close());
  return {
    ...{ database, prefix, topic: `${prefix}first` },
    write: (make, perCall = Infinity) =>
      app.dataSource.transaction(async (manager) => {
        for (const events = make(); events.length > 0;)
          await app.outbox.emit(manager, First, events.splice(0, perCall));
      }),
  };
}

const quadrilleWith =
  (flags: string[], file = 'quadrille-relay', dialect?: Dialect): RelayContender =>
  async (lab) => {
    const writer = await startWriter(lab, 'worker', dialect);
    const kafka = { brokers: lab.brokers, prefix: writer.prefix };
    const { pid } = await startWorker(lab, file, { databases: { [SOURCE]: writer.database.url }, kafka }, flags);
    return { ...writer, pid };
  };

/** Its events are written by the current build. */
export const quadrilleRelay = (file?: string): RelayContender => quadrilleWith([], file);
/** With the flag that the Compose and Kubernetes files give it, to save memory. */
export const quadrilleRelayWithSmallHeap = quadrilleWith(['--max-semi-space-size=8']);
export const quadrilleRelayOnMysql = quadrilleWith([], undefined, 'mysql');
/** With an emit for each event, so that no two share a row, as in a backlog of single requests. */
export const quadrilleRelayOnMysqlUnpacked: RelayContender = async (lab) => {
  const relay = await quadrilleRelayOnMysql(lab);
  return { ...relay, write: (make) => relay.write(make, 1) };
};

/** The heap and collector of Kafka's own start script. */
export const CONNECT_JVM = ['-Xms256m', '-Xmx2g', '-XX:+UseG1GC', '-XX:MaxGCPauseMillis=20'];

export const debezium: RelayContender = async (lab) => {
  const writer = await startWriter(lab, 'debezium');
  const connect = await startDebezium(lab.supervisor, {
    connectorFile: resolve('deploy/debezium/connector.json'),
    databases: { [SOURCE]: writer.database.url },
    brokers: lab.brokers,
    kafkaPrefix: writer.prefix,
    jvmOptions: CONNECT_JVM,
  });
  lab.defer(() => connect.kill());
  return { ...writer, pid: connect.pid ?? 0 };
};

export const pgTransactionalOutbox: RelayContender = async (lab) => {
  const peer = await installPeer('pg-transactional-outbox', '0.5.7');
  const { DatabaseSetup } = createRequire(peer)('pg-transactional-outbox') as {
    DatabaseSetup: { dropAndCreateTable(config: object): string };
  };
  const [database, prefix] = [await lab.createDatabase(), await lab.createTopics('first')];
  await database.pool.query(
    DatabaseSetup.dropAndCreateTable({ outboxOrInbox: 'outbox', schema: 'public', table: 'outbox' }),
  );
  await database.pool.query(`CREATE PUBLICATION outbox FOR TABLE outbox WITH (publish = 'insert')`);
  await database.pool.query(`SELECT pg_create_logical_replication_slot('outbox', 'pgoutput')`);
  const dataSource = await new DataSource({ type: 'postgres', url: database.url }).initialize();
  lab.defer(() => dataSource.destroy());
  const kafka = { brokers: lab.brokers, prefix };
  const { pid } = await startWorker(lab, 'pg-outbox-relay', { peer, database: database.url, kafka });

  const insert = `INSERT INTO outbox (id, aggregate_type, aggregate_id, message_type, segment, payload)
    SELECT id, 'first', payload ->> 'key', '${First.type}', payload ->> 'key', payload
    FROM unnest($1::uuid[], $2::jsonb[]) AS event (id, payload)`;
  return {
    ...{ pid, database, topic: `${prefix}first` },
    write: (make) =>
      dataSource.transaction(async (manager) => {
        const events = make();
        await manager.query(insert, [events.map(() => randomUUID()), events.map((event) => JSON.stringify(event))]);
      }),
  };
};
