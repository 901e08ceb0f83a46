import type { InjectionToken } from '@nestjs/common';
import type { Pool, PoolConnection } from 'mysql2/promise';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

/** For a pool from `mysql2/promise` with no ORM. `tx.manager` is a `PoolConnection`. */
export function mysql2(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<Pool, PoolConnection> = {
    token,
    async transaction(pool, work) {
      const connection = await pool.getConnection();
      try {
        await connection.beginTransaction();
        const result = await work(connection);
        await connection.commit();
        return result;
      } catch (error) {
        await connection.rollback();
        throw error;
      } finally {
        connection.release();
      }
    },
    execute: (connection, sql) => connection.query(sql),
    pools(pool) {
      if (typeof (pool as Partial<Pool>).pool?.getConnection === 'function') return [pool];
      throw new TypeError('it is no pool from mysql2/promise, and a single connection cannot serve several steps.');
    },
  };
  return adapter;
}
