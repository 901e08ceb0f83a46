import { hash } from 'node:crypto';
import { DEFAULT_SCHEMA } from '../../../model/names.js';
import type { Limits } from '../../../ports/saga-store.js';
import { TRY_LOCK_SAGAS } from '../functions/try-lock-sagas.sql.js';
import type { Sql } from '../sql.js';
import { StoredFunction } from '../stored-function.js';

const TRY_LOCK = new StoredFunction(TRY_LOCK_SAGAS);

/** Advisory locks belong to a database, which services with different schemas may share. */
function lockOf(sagaId: string, { schema = DEFAULT_SCHEMA }: Sql): bigint {
  const hex = hash('sha256', schema === DEFAULT_SCHEMA ? sagaId : `${schema}\0${sagaId}`);
  return BigInt.asIntN(64, BigInt(`0x${hex.slice(0, 16)}`)) >> 1n;
}

/** What is read after taking a lock has to include what its last holder wrote, hence the isolation level. */
function preamble({ statement, lockWait, idleTimeout }: Limits): string {
  return `SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = ${statement};
    SET LOCAL lock_timeout = ${lockWait}; SET LOCAL idle_in_transaction_session_timeout = ${idleTimeout};`;
}

/** Waits for one saga's lock, for `wait` ms if given, and returns the time. It must be the transaction's first statement. */
export async function lockSaga(sql: Sql, sagaId: string, limits: Limits, wait?: number): Promise<Date> {
  const [, row] = (await sql(
    `${preamble(wait === undefined ? limits : { ...limits, statement: 0, lockWait: wait })}
    SELECT pg_advisory_xact_lock(${lockOf(sagaId, sql)}); ${wait === undefined ? '' : preamble(limits)}
    SELECT ${NOW} AS now`,
  )) as [object, { now: string }];
  return new Date(Number(row.now));
}

/**
 * Takes the locks that are free, without waiting for the others. It must be the transaction's first statement. With
 * `inline` it works on every version of the schema.
 */
export async function tryLockSagas(
  sql: Sql,
  sagaIds: readonly string[],
  limits: Limits,
  { inline = false } = {},
): Promise<{ busy: Set<string>; now: Date }> {
  const given = { locks: sagaIds.map((sagaId) => lockOf(sagaId, sql)) };
  const statement = inline ? TRY_LOCK.inlineWithLiterals(given) : TRY_LOCK.callWithLiterals(given);
  const [row] = (await sql(`${preamble(limits)} ${statement}`)) as [{ now: string; busy: number[] }];
  return { busy: new Set(row.busy.flatMap((at) => sagaIds[at - 1] ?? [])), now: new Date(Number(row.now)) };
}

const NOW = 'floor(extract(epoch FROM quadrille.now()) * 1000)::text';
