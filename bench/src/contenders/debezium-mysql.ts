import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { startConnect } from '#stack';
import { First, SOURCE } from '../harness/workload.js';
import { CONNECT_JVM, type RelayContender } from './relays.js';

/** The table that Debezium's outbox router expects, with the same attributes as Quadrille's. Nothing deletes from it. */
const OUTBOX = `CREATE TABLE outbox (seq bigint AUTO_INCREMENT PRIMARY KEY, id char(36) NOT NULL,
  aggregatetype varchar(255) NOT NULL, aggregateid varchar(255) NOT NULL, type varchar(255) NOT NULL, payload text NOT NULL,
  specversion varchar(8) NOT NULL DEFAULT '1.0', source varchar(255) NOT NULL, time timestamp(6) NOT NULL DEFAULT now(6),
  causationid text, traceparent text, tracestate text, sagacontext text)`;

/** Of the connector that Quadrille ships for Postgres, it keeps the router, the converters and the producer's settings. */
const KEPT = /^(transforms|producer|poll|extended|key|value|header)\b/;

export const debeziumOnMysql: RelayContender = async (lab) => {
  const [database, prefix] = [await lab.databaseOn('mysql'), await lab.createTopics('first')];
  await database.run(OUTBOX);
  const { config: shipped } = JSON.parse(readFileSync('deploy/debezium/connector.json', 'utf8')) as { config: object };
  const url = new URL(database.url);
  const name = url.pathname.slice(1);
  const config = {
    ...Object.fromEntries(Object.entries(shipped).filter(([setting]) => KEPT.test(setting))),
    'connector.class': 'io.debezium.connector.mysql.MySqlConnector',
    'database.hostname': url.hostname,
    'database.port': url.port,
    'database.user': url.username,
    'database.password': url.password,
    'database.server.id': '5400',
    'database.include.list': name,
    'table.include.list': `${name}.outbox`,
    'topic.prefix': name,
    'include.schema.changes': 'false',
    'schema.history.internal': 'io.debezium.storage.file.history.FileSchemaHistory',
    'schema.history.internal.file.filename': 'history',
    'transforms.outbox.route.topic.replacement': `${prefix}\${routedByValue}`,
  };
  const streams = `SELECT count(*) FROM performance_schema.processlist WHERE command LIKE 'Binlog Dump%'`;
  const connect = await startConnect(lab.supervisor, {
    ...{ dialect: 'mysql', brokers: lab.brokers, jvmOptions: CONNECT_JVM },
    connectors: [{ name, config }],
    ready: async () => (await database.number(streams)) > 0,
  });
  lab.defer(() => connect.kill());
  return {
    ...{ pid: connect.pid ?? 0, database, topic: `${prefix}first` },
    async write(make): Promise<void> {
      const rows = make().map((event) => [
        randomUUID(),
        First.topic,
        event.key,
        First.type,
        JSON.stringify(event),
        SOURCE,
      ]);
      await database.run('INSERT INTO outbox (id, aggregatetype, aggregateid, type, payload, source) VALUES ?', [rows]);
    },
  };
};
