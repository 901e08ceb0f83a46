import pg, { type Pool, type PoolConfig } from 'pg';
import { DEFAULT_SCHEMA, schemaName } from '../../../model/names.js';
import { stateOf } from '../faults.js';
import { inSchema } from '../schema.js';
import { hearErrors } from '../sql.js';

export type PostgresSettings = PoolConfig & { readonly schema?: string };

/** A small pool for the operating tools. It connects only when used. */
export function openAdminPool(name: string, { schema = DEFAULT_SCHEMA, ...own }: PostgresSettings): Pool {
  const pool = new pg.Pool({
    application_name: 'quadrille-operations',
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    max: 4,
    ...own,
  });
  pool.on('error', () => undefined); // The pool drops a broken idle connection.
  hearErrors(pool);
  pool.on('connect', (client) => ignoreDefaults(client, own));
  return inSchema(pool, schemaName(`The schema of ${name}`, schema));
}

/**
 * Rejects unless the server of a pool answers, if only with an error. It has a connection of its own, since the pool's
 * may all be busy, and waits for no lock.
 */
export async function ping({ options }: Pool, timeout: number): Promise<void> {
  // `pg` hides the password from a copy.
  const password = 'password' in options && { password: options.password };
  const client = new pg.Client({ ...options, ...password, connectionTimeoutMillis: timeout, query_timeout: timeout });
  client.on('error', () => undefined);
  try {
    await client.connect();
    await client.query('SELECT');
  } catch (error) {
    if (!stateOf(error)) throw error;
  } finally {
    client.end().catch(() => undefined);
  }
}

/**
 * An application may have set `binary` or `query_timeout` in `pg.defaults`, for its own queries. A pool's settings
 * cannot turn either off again, since `pg` reads `false` and 0 as "use the default", so this does it on each connection.
 */
function ignoreDefaults(client: object, { query_timeout }: PoolConfig): void {
  const internals = client as { binary: boolean; connectionParameters: PoolConfig };
  internals.binary = false;
  internals.connectionParameters.query_timeout = query_timeout;
}
