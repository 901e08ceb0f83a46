import { cpSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createPool } from 'mysql2/promise';
import pg from 'pg';
import { freePort, run, type Server, startKafka, startMysql, startPostgres, Supervisor } from '#stack';
import { Link } from '../chaos/link.js';

/** Throwaway Postgres, MySQL and Kafka, with the services and the links that a run adds. Both databases wait for the disk. */
export class MixedServers {
  /** What the supervisor has said of processes that died by themselves. */
  readonly crashes: string[] = [];
  brokers: string[] = [];
  private urls = { postgres: '', mysql: '' };
  private readonly servers = new Map<string, Server>();
  private readonly links = new Map<string, Link>();

  private constructor(readonly supervisor: Supervisor) {
    supervisor.on('progress', (message) =>
      message.includes(' died (') ? this.crashes.push(message) : console.error(message),
    );
    if (process.env.CHAOS_LOG) supervisor.on('line', (name, line) => console.error(`${name}: ${line}`));
  }

  /** Stops them again if `setUp` fails. */
  static async start<System>(signal: AbortSignal, setUp: (servers: MixedServers) => Promise<System>): Promise<System> {
    const servers = new MixedServers(await Supervisor.open());
    const { supervisor } = servers;
    signal.addEventListener('abort', () => void supervisor.close());
    try {
      const [postgres, mysql, kafka] = await Promise.all([
        startPostgres(supervisor),
        startMysql(supervisor),
        startKafka(supervisor),
      ]);
      for (const server of [postgres, mysql, ...kafka.nodes]) servers.servers.set(server.name, server);
      servers.urls = { postgres: postgres.url, mysql: mysql.url };
      servers.brokers = kafka.brokers;
      return await setUp(servers);
    } catch (error) {
      await servers.stop();
      throw error;
    }
  }

  readonly server = (name: string): Server => this.servers.get(name)!;
  readonly linksOf = (route: string): Link[] => [this.links.get(route)!];

  /** Gives its URL. */
  async createDatabase(dialect: 'postgres' | 'mysql', name: string): Promise<string> {
    const url = this.urls[dialect];
    const admin: { query(sql: string): Promise<unknown>; end(): Promise<void> } =
      dialect === 'mysql' ? createPool(url) : new pg.Pool({ connectionString: url });
    await admin.query(`CREATE DATABASE ${name}`).finally(() => admin.end());
    return Object.assign(new URL(url), { pathname: name }).href;
  }

  /** Gives a port that leads to another, through a link that faults know as `route`. */
  async link(route: string, port: number): Promise<number> {
    const link = await Link.open();
    link.target.port = port;
    this.links.set(route, link);
    return link.port;
  }

  /** The same for a database's URL. */
  async linkTo(route: string, database: string): Promise<string> {
    const url = new URL(database);
    return Object.assign(url, { port: await this.link(route, Number(url.port)) }).href;
  }

  /** Runs a Node program that answers HTTP on PORT, and gives its URL. */
  async startService(name: string, args: string[], settings: Record<string, string>): Promise<string> {
    const env = { ...settings, KAFKA_BROKERS: this.brokers.join(), PORT: String(await freePort()) };
    const url = `http://127.0.0.1:${env.PORT}`;
    const ready = (): Promise<boolean> => fetch(url).then(Boolean, () => false);
    this.servers.set(name, this.supervisor.add({ name, command: process.execPath, args, env, ready }, 1));
    await this.server(name).start();
    return url;
  }

  /** Builds a copy of one of the examples, and gives the folder of its JavaScript. */
  async buildExample(name: string): Promise<string> {
    const folder = join(this.supervisor.dataDir, 'example');
    cpSync(`examples/${name}`, folder, { recursive: true, filter: (path) => !/node_modules|dist/.test(path) });
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
    await run(process.execPath, [resolve('node_modules/typescript/bin/tsc'), '-p', folder, '--noCheck']);
    return join(folder, 'dist');
  }

  async stop(): Promise<void> {
    await this.supervisor.close();
    for (const link of this.links.values()) link.close();
  }
}
