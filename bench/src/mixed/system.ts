import { join } from 'node:path';
import { createPool, type Pool } from 'mysql2/promise';
import pg from 'pg';
import { MixedServers } from './servers.js';

const SERVICES = ['orders', 'customers'] as const;
type Service = (typeof SERVICES)[number];

export const replicasOf = (service: string): string[] => [service, `${service}-2`];

/** `examples/credit-limit` as it is, with two replicas of each service: the orders on Postgres, the customers on MySQL. */
export interface MixedSystem {
  /** Each replica reaches its database through the link `replica>database`. */
  readonly servers: MixedServers;
  readonly databases: Readonly<Record<Service, string>>;
  /** Of each service's replicas. */
  readonly urls: Readonly<Record<Service, string[]>>;
  readonly postgres: pg.Pool;
  readonly mysql: Pool;
  stop(): Promise<void>;
}

export function startMixedSystem(signal: AbortSignal): Promise<MixedSystem> {
  return MixedServers.start(signal, async (servers) => {
    const main = join(await servers.buildExample('credit-limit'), 'main.js');
    const databases = {
      orders: await servers.createDatabase('postgres', 'orders'),
      customers: await servers.createDatabase('mysql', 'customers'),
    };
    const urls = { orders: [] as string[], customers: [] as string[] };
    // One after another, since the example has TypeORM make its tables.
    for (const service of SERVICES) {
      for (const name of replicasOf(service)) {
        const DATABASE_URL = await servers.linkTo(`${name}>database`, databases[service]);
        urls[service].push(await servers.startService(name, [main, service], { DATABASE_URL }));
      }
    }
    const postgres = new pg.Pool({ connectionString: databases.orders }).on('error', () => undefined);
    const mysql = createPool(databases.customers);
    const stop = (): Promise<void> => Promise.allSettled([postgres.end(), mysql.end()]).then(() => servers.stop());
    return { servers, databases, urls, postgres, mysql, stop };
  });
}
