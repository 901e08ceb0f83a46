import type { InjectionToken } from '@nestjs/common';
import type { ClientBase, Pool } from 'pg';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

/** For a `pg.Pool` with no ORM. `tx.manager` is a `PoolClient`. */
export function pg(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<Pool, ClientBase> = {
    token,
    async transaction(pool, work) {
      const client = await pool.connect();
      try {
        await client.query('BEGIN');
        const result = await work(client);
        await client.query('COMMIT');
        return result;
      } catch (error) {
        await client.query('ROLLBACK');
        throw error;
      } finally {
        client.release();
      }
    },
    execute: (client, sql) => client.query(sql),
    pools(pool) {
      if (typeof pool.totalCount === 'number') return [pool];
      throw new TypeError('it is no pg.Pool, and a single client cannot serve several steps.');
    },
  };
  return adapter;
}
