export const ERRNO = {
  duplicateKey: 1062,
  tableDenied: 1142,
  noSuchTable: 1146,
  lockWaitTimeout: 1205,
  deadlock: 1213,
  privilegeNeeded: 1227,
  xaUnknown: 1397,
  /** The statement would end the transaction, which is an XA one. */
  xaState: 1399,
  /** An XA transaction cannot begin inside another transaction. */
  xaOutside: 1400,
  xaFailure: 1401,
  xaDuplicate: 1440,
  transactionInProgress: 1568,
  xaDeadlock: 1614,
  statementTimeout: 3024,
  xaTemporaryTable: 4091,
};

const CONFLICTS = new Set([ERRNO.lockWaitTimeout, ERRNO.deadlock, ERRNO.xaDeadlock]);
/** A full disk, an I/O error, no memory, no free connection, a full table, and a full table of locks. */
const EXHAUSTION = new Set([1021, 1030, 1037, 1040, 1041, 1114, 1203, 1206]);

/** MySQL's number for an error from mysql2, or for one that copies its fields. 0 for any other. */
export function errnoOf(error: unknown): number {
  const { errno, sqlState } = Object(error) as { errno?: unknown; sqlState?: unknown };
  return typeof errno === 'number' && typeof sqlState === 'string' ? errno : 0;
}

/** The transaction lost a race with another, and is likely to succeed if simply run again. */
export function isConflict(error: unknown): boolean {
  return CONFLICTS.has(errnoOf(error));
}

export function isExhaustion(error: unknown): boolean {
  return EXHAUSTION.has(errnoOf(error));
}
