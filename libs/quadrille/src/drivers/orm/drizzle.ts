import type { InjectionToken } from '@nestjs/common';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

interface Drizzle {
  transaction<T>(work: (tx: Drizzle) => Promise<T>): Promise<T>;
  execute(sql: string): PromiseLike<unknown>;
}

/** For a database from `drizzle-orm/node-postgres` or `drizzle-orm/mysql2`, on a pool. `tx.manager` is Drizzle's transaction. */
export function drizzle(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<Drizzle, Drizzle> = {
    token,
    transaction: (db, work) => db.transaction(work),
    execute: async (tx, sql) => tx.execute(sql),
    nestedSavepoints: /^sp\d+$/,
  };
  return adapter;
}
