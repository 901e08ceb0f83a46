import type { Server } from '#tools/processes/server.js';
import type { Supervisor } from '#tools/processes/supervisor.js';
import { readFileSync } from 'node:fs';
import pg from 'pg';
import { startConnect } from './connect.js';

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
  const urls = Object.values(options.databases);
  for (const url of urls) {
    if ((await query(url, `SELECT FROM pg_publication WHERE pubname = 'quadrille_outbox'`)) > 0) continue;
    await query(url, `CREATE PUBLICATION quadrille_outbox FOR TABLE quadrille.outbox WITH (publish = 'insert')`);
  }
  const streaming = 'SELECT FROM pg_replication_slots WHERE database = current_database() AND active';
  return startConnect(supervisor, {
    ...options,
    dialect: 'postgres',
    connectors: Object.entries(options.databases).map(([name, url]) => connector(name, new URL(url), options)),
    ready: async () => (await Promise.all(urls.map((url) => query(url, streaming)))).every((slots) => slots > 0),
  });
}

function connector(
  name: string,
  url: URL,
  { connectorFile, kafkaPrefix = '' }: DebeziumOptions,
): { name: string; config: object } {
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
