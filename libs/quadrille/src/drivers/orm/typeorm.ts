import type { InjectionToken } from '@nestjs/common';
import type { Pool } from 'pg';
import type { DataSource, EntityManager } from 'typeorm';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

/** Imports nothing of TypeORM, so that the module can hold it in a project that has none. */
export function typeormAdapter(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<DataSource, EntityManager> = {
    token,
    async transaction(dataSource, work) {
      // A runner that TypeORM had released would answer a late statement by itself, and nobody would be warned of it.
      const connection = await poolsOf(dataSource)[0].connect();
      const runner = Object.assign(dataSource.createQueryRunner(), {
        connect: () => Promise.resolve(connection),
        release: () => Promise.resolve(),
      });
      return runner.manager.transaction(work).finally(() => connection.release());
    },
    execute: (manager, sql) => manager.query(sql),
    pools: poolsOf,
    nestedSavepoints: /^typeorm_\d+$/,
  };
  return adapter;
}

function poolsOf({ options, driver }: DataSource): [Pool, ...Pool[]] {
  if (options.type !== 'postgres') {
    throw new TypeError(`it is a TypeORM data source of type "${options.type}", and has to be of type "postgres".`);
  }
  const { master, slaves } = driver as unknown as { master: Pool; slaves: Pool[] };
  return [master, ...slaves];
}
