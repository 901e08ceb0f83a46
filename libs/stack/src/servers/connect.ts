import { freePort, LOOPBACK } from '#tools/processes/ports.js';
import type { Server } from '#tools/processes/server.js';
import type { Supervisor } from '#tools/processes/supervisor.js';
import { cached } from '#tools/servers/cache.js';
import { findJava } from '#tools/servers/java.js';
import { fetchArtifacts } from '#tools/servers/maven.js';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const VERSIONS = { debezium: '3.7.1.Final', connect: '4.3.2' };

export interface ConnectOptions {
  /** Which of Debezium's connectors it has. */
  dialect: 'postgres' | 'mysql';
  connectors: { name: string; config: object }[];
  brokers: string[];
  jvmOptions: string[];
  ready: () => Promise<boolean>;
}

/** Kafka Connect, standalone. */
export async function startConnect(supervisor: Supervisor, options: ConnectOptions): Promise<Server> {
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

  const connectors = options.connectors.map((connector) => {
    writeFileSync(join(folder, `${connector.name}.json`), JSON.stringify(connector));
    return `${connector.name}.json`;
  });

  const server = supervisor.add(
    {
      name: 'debezium',
      command: (await findJava()).command,
      args: [
        ...options.jvmOptions,
        '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
        ...['-cp', join(await installation(supervisor, options.dialect), '*')],
        ...['org.apache.kafka.connect.cli.ConnectStandalone', 'worker.properties', ...connectors],
      ],
      cwd: folder,
      ready: options.ready,
    },
    1,
  );
  await server.start();
  return server;
}

function installation(supervisor: Supervisor, dialect: ConnectOptions['dialect']): Promise<string> {
  return cached(`debezium-${dialect}-${VERSIONS.debezium}`, (folder) => {
    supervisor.emit('progress', `Fetching Debezium ${VERSIONS.debezium} with Maven (first time only)`);
    const artifacts = [
      { group: 'org.slf4j', name: 'slf4j-simple', version: '1.7.36' },
      { group: 'org.slf4j', name: 'slf4j-api', version: '1.7.36' },
      { group: 'org.apache.kafka', name: 'connect-runtime', version: VERSIONS.connect },
      { group: 'io.debezium', name: `debezium-connector-${dialect}`, version: VERSIONS.debezium },
    ];
    return fetchArtifacts(artifacts, folder, supervisor.signal);
  });
}
