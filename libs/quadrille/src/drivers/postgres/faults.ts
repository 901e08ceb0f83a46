/** A full disk, no memory, no free connection, or an I/O error. A configured limit such as `temp_file_limit` is not one. */
const EXHAUSTION_STATE = /^(53[0-3]00|58)/;
/** Serialization failure, deadlock, and lock time-out. */
const CONFLICT_STATE = /^(40001|40P01|55P03)$/;

export const READ_ONLY = '25006';
export const LOCK_NOT_AVAILABLE = '55P03';

/** The SQLSTATE of an error from pg, or of one that copies its fields. */
export function stateOf(error: unknown): string {
  const { code, severity } = Object(error) as { code?: unknown; severity?: unknown };
  return typeof code === 'string' && severity !== undefined ? code : '';
}

/**
 * The server is short of something. No other code is taken for an outage: a handler's own statement can raise any of
 * them, so whether the connection is lost or read-only is found out by asking it.
 */
export function isExhaustion(error: unknown): boolean {
  return EXHAUSTION_STATE.test(stateOf(error));
}

/** The transaction lost a race with another, and is likely to succeed if simply run again. */
export function isConflict(error: unknown): boolean {
  return CONFLICT_STATE.test(stateOf(error));
}
