import type { InjectionToken } from '@nestjs/common';
import type { ClientBase, Pool } from 'pg';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

/** For a `pg.Pool` with no ORM. `tx.manager` is a `PoolClient`. */
export function pg(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<Pool, ClientBase> = {
    token,
    async transaction(pool, work) {
      // Nothing here needs BEGIN or COMMIT: `pools` spares the call at start-up, and every other is for a handler.
      const client = await pool.connect();
      return work(client).finally(() => client.release());
    },
    execute: (client, sql) => client.query(sql),
    pools(pool) {
      if (typeof pool.totalCount === 'number') return [pool];
      throw new TypeError(
        "Quadrille's pg adapter needs the token of a pg.Pool. A single client cannot serve several steps.",
      );
    },
  };
  return adapter;
}
