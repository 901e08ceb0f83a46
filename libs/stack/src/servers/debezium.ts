import { freePort, LOOPBACK } from '#tools/processes/ports.js';
import type { Server } from '#tools/processes/server.js';
import type { Supervisor } from '#tools/processes/supervisor.js';
import { cached } from '#tools/servers/cache.js';
import { findJava } from '#tools/servers/java.js';
import { fetchArtifacts } from '#tools/servers/maven.js';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';

const VERSIONS = { debezium: '3.7.1.Final', connect: '4.3.2' };

export interface DebeziumOptions {
  /** The connector's JSON, of which only the addresses and names are changed. */
  connectorFile: string;
  /** Each service's database, as a role that may replicate. Postgres needs `wal_level=logical`. */
  databases: Record<string, string>;
  brokers: string[];
  kafkaPrefix?: string;
  jvmOptions: string[];
}

/** Kafka Connect, standalone, with a Debezium connector on each outbox. Ready once they all stream. */
export async function startDebezium(supervisor: Supervisor, options: DebeziumOptions): Promise<Server> {
  const folder = join(supervisor.dataDir, 'connect');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const worker = [
    `bootstrap.servers=${options.brokers.join(',')}`,
    `listeners=http://${LOOPBACK}:${await freePort()}`,
    'offset.storage.file.filename=offsets',
    'plugin.discovery=service_load',
    'key.converter=org.apache.kafka.connect.storage.StringConverter',
    'value.converter=org.apache.kafka.connect.storage.StringConverter',
  ];
  writeFileSync(join(folder, 'worker.properties'), worker.join('\n'));

  const urls = Object.values(options.databases);
  for (const url of urls) {
    if ((await query(url, `SELECT FROM pg_publication WHERE pubname = 'quadrille_outbox'`)) > 0) continue;
    await query(url, `CREATE PUBLICATION quadrille_outbox FOR TABLE quadrille.outbox WITH (publish = 'insert')`);
  }
  const connectors = Object.entries(options.databases).map(([name, url]) => {
    writeFileSync(join(folder, `${name}.json`), JSON.stringify(connector(name, new URL(url), options)));
    return `${name}.json`;
  });

  const streaming = 'SELECT FROM pg_replication_slots WHERE database = current_database() AND active';
  const server = supervisor.add(
    {
      name: 'debezium',
      command: (await findJava()).command,
      args: [
        ...options.jvmOptions,
        '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
        ...['-cp', join(await installation(supervisor), '*')],
        ...['org.apache.kafka.connect.cli.ConnectStandalone', 'worker.properties', ...connectors],
      ],
      cwd: folder,
      ready: async () => (await Promise.all(urls.map((url) => query(url, streaming)))).every((slots) => slots > 0),
    },
    1,
  );
  await server.start();
  return server;
}

function connector(name: string, url: URL, { connectorFile, kafkaPrefix = '' }: DebeziumOptions): object {
  const { config } = JSON.parse(readFileSync(connectorFile, 'utf8')) as { config: object };
  const database = decodeURIComponent(url.pathname.slice(1));
  return {
    name: `quadrille-${name}`,
    config: {
      ...config,
      'database.hostname': url.hostname,
      'database.port': url.port,
      'database.user': decodeURIComponent(url.username),
      'database.password': decodeURIComponent(url.password),
      'database.dbname': database,
      'topic.prefix': `quadrille-${name}`,
      'slot.name': `quadrille_${database}`,
      'transforms.outbox.route.topic.replacement': `${kafkaPrefix}\${routedByValue}`,
    },
  };
}

/** The number of rows that a statement returns. */
async function query(url: string, sql: string): Promise<number> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows.length;
}

function installation(supervisor: Supervisor): Promise<string> {
  return cached(`debezium-${VERSIONS.debezium}`, (folder) => {
    supervisor.emit('progress', `Fetching Debezium ${VERSIONS.debezium} with Maven (first time only)`);
    const artifacts = [
      { group: 'org.slf4j', name: 'slf4j-simple', version: '1.7.36' },
      { group: 'org.slf4j', name: 'slf4j-api', version: '1.7.36' },
      { group: 'org.apache.kafka', name: 'connect-runtime', version: VERSIONS.connect },
      { group: 'io.debezium', name: 'debezium-connector-postgres', version: VERSIONS.debezium },
    ];
    return fetchArtifacts(artifacts, folder, supervisor.signal);
  });
}
