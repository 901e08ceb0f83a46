import { fileURLToPath } from 'node:url';
import { createPool, type Pool } from 'mysql2/promise';
import pg from 'pg';
import { freePort } from '#stack';
import { MixedServers } from '../mixed/servers.js';
import { replicasOf } from '../mixed/system.js';
import { ACCOUNTS, OPENING_BALANCE, type Side, SIDES } from './transfer.js';

const accounts = Array.from({ length: ACCOUNTS }, (_, id) => `(${id}, ${OPENING_BALANCE})`);
const TABLES = [
  'CREATE TABLE accounts (id int PRIMARY KEY, balance int NOT NULL)',
  'CREATE TABLE entries (id int NOT NULL, account int NOT NULL, amount int NOT NULL)',
  'CREATE TABLE heard (id int NOT NULL)',
  `INSERT INTO accounts VALUES ${accounts.join()}`,
];

/** Two replicas of each bank. Each reaches its database by the link `replica>database`, and the other bank by `replica>peer`. */
export interface Banks {
  readonly servers: MixedServers;
  readonly databases: Readonly<Record<Side, string>>;
  readonly urls: Readonly<Record<Side, string[]>>;
  readonly postgres: pg.Pool;
  readonly mysql: Pool;
  /** How many branches recovery has ended each way, going by the logs. */
  readonly recovered: Readonly<Record<string, ReadonlySet<string>>>;
  rows<Row>(side: Side, sql: string): Promise<Row[]>;
  stop(): Promise<void>;
}

export function startBanks(signal: AbortSignal, isPlanted: boolean): Promise<Banks> {
  return MixedServers.start(signal, async (servers) => {
    const databases = {
      east: await servers.createDatabase('postgres', 'east'),
      west: await servers.createDatabase('mysql', 'west'),
    };
    const postgres = new pg.Pool({ connectionString: databases.east }).on('error', () => undefined);
    postgres.on('connect', (client) => client.on('error', () => undefined));
    const mysql = createPool(databases.west);
    const rows = async <Row>(side: Side, sql: string): Promise<Row[]> =>
      (side === 'east' ? (await postgres.query(sql)).rows : (await mysql.query(sql))[0]) as Row[];

    const recovered = { committed: new Set<string>(), aborted: new Set<string>() };
    servers.supervisor.on('line', (_, line) => {
      const [, id, outcome] = /transaction (\S+) was left in doubt, and has now (\w+)/.exec(line) ?? [];
      if (id) recovered[outcome as keyof typeof recovered].add(id);
    });

    const program = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
    const ports = { east: [await freePort(), await freePort()], west: [await freePort(), await freePort()] };
    const urls = { east: [] as string[], west: [] as string[] };
    for (const side of SIDES) {
      for (const statement of TABLES) await rows(side, statement);
      for (const [at, name] of replicasOf(side).entries()) {
        const args = [...(isPlanted ? ['--import', program('plant.js')] : []), program('bank.js'), side];
        const settings = {
          DATABASE_URL: await servers.linkTo(`${name}>database`, databases[side]),
          CALLS_PORT: String(ports[side][at]),
          PEER_PORT: String(await servers.link(`${name}>peer`, ports[side === 'east' ? 'west' : 'east'][at]!)),
        };
        urls[side].push(await servers.startService(name, args, settings));
      }
    }
    const stop = (): Promise<void> => servers.stop().finally(() => Promise.allSettled([postgres.end(), mysql.end()]));
    return { servers, databases, urls, postgres, mysql, recovered, rows, stop };
  });
}
