import pg, { type Pool, type PoolConfig } from 'pg';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import { describe } from '../../util/errors.js';
import { hearErrors } from './sql.js';
import { intercept, poolUsedBy } from './transaction/intercept.js';
import type { Application } from './transaction/session.js';

/** Finds the pools under the application's ORM, and has them lead to the transaction of whichever handler uses them. */
export async function applicationOf(adapter: DatabaseAdapter, orm: unknown): Promise<Application> {
  const [primary, ...replicas] = await poolsOf(adapter, orm).catch((cause: unknown) => {
    // Any other error is the database's, and speaks for itself.
    if (!isTypeError(cause)) throw cause;
    throw new TypeError(
      `Quadrille cannot use its database: ${describe(cause).replace(/\.$/, '')}. Is the token that of the adapter's ORM?`,
      { cause },
    );
  });
  if (!primary) {
    throw new Error(
      "The ORM's transaction took no connection from a pg.Pool. Quadrille needs the ORM to run on a pool of node-postgres, " +
        'not on a single client or on postgres.js. If it does, "npm ls pg" probably lists two versions: keep one.',
    );
  }
  const pools = [primary, ...replicas] as [Pool, ...Pool[]];
  for (const pool of pools) {
    hearErrors(pool);
    intercept(pool);
  }
  return { adapter, orm, pools };
}

async function poolsOf(adapter: DatabaseAdapter, orm: unknown): Promise<readonly (Pool | undefined)[]> {
  return adapter.pools?.(orm) ?? [await poolUsedBy(() => adapter.transaction(orm, () => Promise.resolve()))];
}

function isTypeError(error: unknown): boolean {
  const { name, code } = Object(error) as NodeJS.ErrnoException;
  return name === 'TypeError' && code === undefined;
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
