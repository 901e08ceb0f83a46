import pg, { type Pool, type PoolConfig } from 'pg';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import type { Application } from '../lending/session.js';
import { hearErrors } from './sql.js';
import { intercept } from './transaction/intercept.js';

/** Has the pools under the application's ORM lead to the transaction of whichever handler uses them. */
export function postgresApplication(
  adapter: DatabaseAdapter,
  orm: unknown,
  found: Application['pools'],
): Application<Pool> {
  const pools = found as Application<Pool>['pools'];
  for (const pool of pools) {
    hearErrors(pool);
    intercept(pool);
  }
  return { adapter, orm, pools };
}

/**
 * A small pool with the settings of the application's, for the relay, leases and pruning. A relay keeps its connections
 * for as long as Kafka is slow, and a lease must be renewed however busy the application is, so they do not share one.
 */
export function backgroundPool(pool: Pool, size: number): Pool {
  const { options, Client } = pool as Pool & Pick<PoolConfig, 'Client'>;
  // `pg` hides the password from a copy.
  const password = 'password' in options && { password: options.password };
  return new pg.Pool({ ...options, ...password, Client, min: 0, max: size, allowExitOnIdle: true })
    .on('connect', (client) => pool.emit('connect', client))
    .on('error', () => undefined); // The pool drops a broken idle connection.
}
