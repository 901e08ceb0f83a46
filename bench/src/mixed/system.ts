import { cpSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createPool, type Pool } from 'mysql2/promise';
import pg from 'pg';
import { freePort, run, type Server, startKafka, startMysql, startPostgres, Supervisor } from '#stack';
import { Link } from '../chaos/link.js';

export const SERVICES = ['orders', 'customers'] as const;
export type Service = (typeof SERVICES)[number];

export const replicasOf = (service: Service): string[] => [service, `${service}-2`];

/** `examples/credit-limit` as it is, with two replicas of each service: the orders on Postgres, the customers on MySQL. */
export interface MixedSystem {
  readonly databases: Readonly<Record<Service, string>>;
  readonly brokers: string[];
  /** Of each service's replicas. */
  readonly urls: Readonly<Record<Service, string[]>>;
  readonly postgres: pg.Pool;
  readonly mysql: Pool;
  /** What the supervisor has said of processes that died by themselves. */
  readonly crashes: readonly string[];
  server(name: string): Server;
  /** Takes `replica>database`. */
  linksOf(route: string): Link[];
  stop(): Promise<void>;
}

export async function startMixedSystem(signal: AbortSignal): Promise<MixedSystem> {
  const supervisor = await Supervisor.open();
  signal.addEventListener('abort', () => void supervisor.close());
  const crashes: string[] = [];
  supervisor.on('progress', (message) =>
    message.includes(' died (') ? crashes.push(message) : console.error(message),
  );
  if (process.env.CHAOS_LOG) supervisor.on('line', (name, line) => console.error(`${name}: ${line}`));
  const links = new Map<string, Link>();
  const stopServers = async (): Promise<void> => {
    await supervisor.close();
    for (const link of links.values()) link.close();
  };
  try {
    const [postgres, mysql, kafka, main] = await Promise.all([
      startPostgres(supervisor),
      startMysql(supervisor),
      startKafka(supervisor),
      buildExample(join(supervisor.dataDir, 'example')),
    ]);
    const admin = createPool(mysql.url);
    await admin.query('CREATE DATABASE customers').finally(() => admin.end());
    const databases = { orders: postgres.url, customers: `${mysql.url}customers` };
    const servers = new Map<string, Server>([postgres, mysql, ...kafka.nodes].map((server) => [server.name, server]));
    const urls = { orders: [] as string[], customers: [] as string[] };

    // One after another, since the example has TypeORM make its tables.
    for (const service of SERVICES) {
      for (const name of replicasOf(service)) {
        const [link, port, database] = [await Link.open(), await freePort(), new URL(databases[service])];
        links.set(`${name}>database`, link);
        link.target.port = Number(database.port);
        database.port = String(link.port);
        const url = `http://127.0.0.1:${port}`;
        const env = { DATABASE_URL: database.href, KAFKA_BROKERS: kafka.brokers.join(), PORT: String(port) };
        const ready = (): Promise<boolean> => fetch(url).then(Boolean, () => false);
        servers.set(name, supervisor.add({ name, command: process.execPath, args: [main, service], env, ready }, 1));
        await servers.get(name)!.start();
        urls[service].push(url);
      }
    }

    const pools = {
      postgres: new pg.Pool({ connectionString: databases.orders }).on('error', () => undefined),
      mysql: createPool(databases.customers),
    };
    return {
      ...{ databases, brokers: kafka.brokers, urls, crashes, ...pools },
      server: (name) => servers.get(name)!,
      linksOf: (route) => [links.get(route)!],
      stop: () => Promise.allSettled([pools.postgres.end(), pools.mysql.end()]).then(stopServers),
    };
  } catch (error) {
    await stopServers();
    throw error;
  }
}

/** Gives the path of its main file. */
async function buildExample(folder: string): Promise<string> {
  cpSync('examples/credit-limit', folder, { recursive: true, filter: (path) => !/node_modules|dist/.test(path) });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  await run(process.execPath, [resolve('node_modules/typescript/bin/tsc'), '-p', folder, '--noCheck']);
  return join(folder, 'dist/main.js');
}
