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
      const connection = await poolsOf(dataSource)[0].connect();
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

function poolsOf({ options, driver }: DataSource): [Pool, ...Pool[]] {
  if (options.type !== 'postgres') {
    throw new TypeError(`it is a TypeORM data source of type "${options.type}", and has to be of type "postgres".`);
  }
  const { master, slaves } = driver as unknown as { master: Pool; slaves: Pool[] };
  return [master, ...slaves];
}
