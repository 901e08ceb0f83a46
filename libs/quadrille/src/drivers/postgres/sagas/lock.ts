import { hash } from 'node:crypto';
import { DEFAULT_SCHEMA } from '../../../model/names.js';
import type { Limits } from '../../../ports/saga-store.js';
import { TRY_LOCK_SAGAS } from '../functions/try-lock-sagas.sql.js';
import type { Sql } from '../sql.js';
import { StoredFunction } from '../stored-function.js';

export const TRY_LOCK = new StoredFunction(TRY_LOCK_SAGAS);

/** Advisory locks belong to a database, which services with different schemas may share. */
export function lockOf(sagaId: string, { schema = DEFAULT_SCHEMA }: Pick<Sql, 'schema'>): bigint {
  const hex = hash('sha256', schema === DEFAULT_SCHEMA ? sagaId : `${schema}\0${sagaId}`);
  return BigInt.asIntN(64, BigInt(`0x${hex.slice(0, 16)}`)) >> 1n;
}

/** The sagas that `try_lock_sagas` could not lock. It gives their positions, counted from 1. */
export function busyAmong(sagaIds: readonly string[], { busy }: { readonly busy: readonly number[] }): Set<string> {
  return new Set(busy.map((at) => sagaIds[at - 1]!));
}

/** What is read after taking a lock has to include what its last holder wrote, hence the isolation level. */
function preamble({ statement, lockWait, idleTimeout }: Limits): string {
  return `SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = ${statement};
    SET LOCAL lock_timeout = ${lockWait}; SET LOCAL idle_in_transaction_session_timeout = ${idleTimeout};`;
}

// The two functions below are for the operating tools, and work on every version of the schema. A service takes the same
// locks in `transaction/begin.ts`, with prepared statements and a stored function that older versions lack.

/** Waits for one saga's lock. It must be the transaction's first statement. */
export async function lockSaga(sql: Sql, sagaId: string, limits: Limits): Promise<void> {
  await sql(`${preamble(limits)} SELECT pg_advisory_xact_lock(${lockOf(sagaId, sql)})`);
}

/** Takes the locks that are free, and gives the other sagas. It must be the transaction's first statement. */
export async function tryLockSagas(sql: Sql, sagaIds: readonly string[], limits: Limits): Promise<Set<string>> {
  const statement = TRY_LOCK.inlineWithLiterals({ locks: sagaIds.map((sagaId) => lockOf(sagaId, sql)) });
  const [row] = (await sql(`${preamble(limits)} ${statement}`)) as [{ busy: number[] }];
  return busyAmong(sagaIds, row);
}
