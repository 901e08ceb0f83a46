import type { InjectionToken } from '@nestjs/common';
import type { Pool } from 'pg';
import type { DataSource, EntityManager } from 'typeorm';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import { isAroundHandler } from '../../ports/session-scope.js';

/** Imports nothing of TypeORM, so that the module can hold it in a project that has none. */
export function typeormAdapter(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<DataSource, EntityManager> = {
    token,
    async transaction(dataSource, work) {
      const connection = await connectionOf(dataSource);
      const runner = dataSource.createQueryRunner();
      // A runner that TypeORM had released would answer a late statement by itself, and nobody would be warned of it.
      runner.connect = (): Promise<unknown> => Promise.resolve(connection);
      runner.release = (): Promise<void> => Promise.resolve();
      try {
        if (!canSkipBeginAndCommit(dataSource)) return await runner.manager.transaction(work);
        return await work(Object.assign(runner, { isTransactionActive: true, transactionDepth: 1 }).manager);
      } finally {
        connection.release();
      }
    },
    execute: (manager, sql) => manager.query(sql),
    pools: poolsOf,
    nestedSavepoints: /^typeorm_\d+$/,
  };
  return adapter;
}

/**
 * Around a handler neither is sent, yet TypeORM's way to them costs a tenth of a small step. They matter only to
 * subscribers, and to show Quadrille a default isolation level. Without them, the runner's fields say that it has begun.
 */
function canSkipBeginAndCommit({ subscribers, options }: DataSource): boolean {
  return isAroundHandler() && subscribers.length === 0 && !('isolationLevel' in options);
}

interface Driver {
  readonly master: Pool;
  readonly slaves: Pool[];
  readonly pool?: object;
  /** With MySQL's read replicas. mysql2 has no public way to a cluster's pools. */
  readonly poolCluster?: { readonly _nodes: Record<string, { readonly pool: object }> };
}

function poolsOf({ options, driver }: DataSource): object[] {
  const { master, slaves, pool, poolCluster } = driver as unknown as Driver;
  if (options.type === 'postgres') return [master, ...slaves];
  // The store has a better word for a server that really is MariaDB.
  if (options.type !== 'mysql' && options.type !== 'mariadb') {
    throw new TypeError(`it is a TypeORM data source of type "${options.type}", and has to be "postgres" or "mysql".`);
  }
  const { MASTER = { pool: pool! }, ...replicas } = poolCluster?._nodes ?? {};
  return [MASTER, ...Object.values(replicas)].map((node) => node.pool);
}

function connectionOf({ options, driver }: DataSource): Promise<{ release(): void }> {
  if (options.type === 'postgres') return (driver as unknown as Driver).master.connect();
  return driver.obtainMasterConnection() as Promise<{ release(): void }>;
}
