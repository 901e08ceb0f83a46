import { AccessError, tlsFault } from '../../util/access-error.js';
import { describe } from '../../util/errors.js';
import { discard, takeWithin } from './connections.js';
import type { Database } from './database.js';
import { errnoOf } from './faults.js';
import { schemaVersion } from './migrate.js';
import { poolBeside } from './pools.js';
import { ConnectionSql } from './sql.js';
import { assertSupported, UnsupportedServer } from './supported.js';

/** No right to the database or a table, a wrong password or host, an expired or locked account, and a demand for TLS. */
const REFUSALS = new Set([1044, 1045, 1130, 1142, 1698, 1862, 3118, 3159]);
const NO_TLS = /^HANDSHAKE_(NO_SSL_SUPPORT|SSL_ERROR)$/;
/** mysql2 will not send the password without TLS or the server's key. */
const NO_KEY = 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED';

/** Connects once, to find a wrong server, password, certificate or grant. A server that is away, or slow, is no error. */
export async function assertMysqlAccess(service: string, database: Database): Promise<void> {
  try {
    await onFreshConnection(database, database.timeout, assertSupported);
    await schemaVersion(database);
  } catch (error) {
    const cause = causeOf(error);
    if (cause) throw new AccessError(`The database of ${service} ${cause.replace(/\.$/, '')}.`, { cause: error });
  }
}

/** Rejects unless the server answers, if only with an error. It waits for no lock, nor for a connection of the pool. */
export async function ping(database: Database, timeout: number): Promise<void> {
  await onFreshConnection(database, timeout, () => Promise.resolve()).catch((error: unknown) => {
    if (!errnoOf(error)) throw error;
  });
}

/** With none of the library's settings, which an unsupported server might refuse. */
async function onFreshConnection(
  { pool: other, tables }: Database,
  timeout: number,
  use: (db: ConnectionSql) => Promise<void>,
): Promise<void> {
  const pool = poolBeside(other, 1, { connectTimeout: timeout });
  try {
    const connection = await takeWithin(timeout, pool);
    await use(new ConnectionSql(connection, tables, timeout)).catch((error: unknown) => {
      discard(connection);
      throw error;
    });
  } finally {
    pool.end(() => undefined);
  }
}

function causeOf(error: unknown): string | undefined {
  if (error instanceof UnsupportedServer) return `cannot be used: ${error.message}`;
  const { code = '', errno = 0 } = error as NodeJS.ErrnoException;
  const tls = tlsFault(error) ?? (NO_TLS.test(code) && describe(error));
  if (tls) return `cannot be reached over TLS, so check the certificates: ${tls}`;
  return REFUSALS.has(errno) || code === NO_KEY ? `cannot be entered: ${describe(error)}` : undefined;
}
