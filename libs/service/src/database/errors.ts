import { StartupError } from '../settings/settings.js';

// SQLSTATE classes 08 (connection), 53 (resources) and 57 (shutdown, time-out); a standby; a deadlock or lock time-out.
// Not 08P01, a malformed statement, nor 53400, a configured limit: the same request would meet those again.
const PASSING_CODE =
  /^(080..|53[0-3]00|57...|25006|25P03|40001|40P01|55P03|ECONN\w+|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|E\w+UNREACH)$/;

// pg and TypeORM give these no code.
const PASSING_MESSAGE =
  /Connection terminated|timeout exceeded when trying to connect|timeout expired|is not queryable|Query read timeout|runner (?:was )?already released|not currently accepting connections/i;

/** Whether the database could not do the work just now, so that the same request may succeed later. */
export function isOutage(error: unknown): boolean {
  if (typeof error !== 'object' || error === null) return false;
  const { code = '', message = '', cause } = error as NodeJS.ErrnoException;
  // A pooler such as PgBouncer reports its own troubles as 08P01, and then closes the connection.
  if (code === '08P01') return (error as { severity?: string }).severity === 'FATAL';
  return PASSING_CODE.test(code) || PASSING_MESSAGE.test(message) || isOutage(cause);
}

/** For a first connection: a server that is away may come back, but a wrong password or certificate stops the start. */
export function assertOutage(setting: string, error: unknown): void {
  if (!isOutage(error)) throw new StartupError(`Check ${setting}: ${(error as Error).message.replace(/;.*|\.$/, '')}.`);
}

export function isReadOnly(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === '25006';
}

export function isUniqueViolation(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === '23505';
}
