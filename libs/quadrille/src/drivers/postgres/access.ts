import type { Pool } from 'pg';
import { AccessError, tlsFault } from '../../util/access-error.js';
import { describe } from '../../util/errors.js';
import { schemaVersion } from './migrate.js';
import { sqlOnPool } from './sql.js';

/** Failed authentication, a missing privilege, and a certificate file that cannot be read. */
const REFUSAL_CODE = /^(28...|42501|ENOENT|EACCES)$/;
const REFUSAL_MESSAGE = /does not support SSL|client password must be/;

/** Connects once, to find a wrong password, certificate or grant. A server that is away, or slow, is no error. */
export async function assertPostgresAccess(service: string, pool: Pool, timeout: number): Promise<void> {
  try {
    await schemaVersion(sqlOnPool(pool, timeout));
  } catch (error) {
    const cause = causeOf(error);
    if (cause) throw new AccessError(`The database of ${service} ${cause}.`, { cause: error });
  }
}

function causeOf(error: unknown): string | undefined {
  const tls = tlsFault(error);
  if (tls) return `cannot be reached over TLS, so check the certificates: ${tls}`;
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  // A Unix socket that is not there yet is ENOENT too.
  const refused = syscall !== 'connect' && (REFUSAL_CODE.test(code) || REFUSAL_MESSAGE.test(describe(error)));
  return refused ? `cannot be entered: ${describe(error)}` : undefined;
}
