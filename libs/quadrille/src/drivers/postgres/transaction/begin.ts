import type { Limits, Locks } from '../../../ports/saga-store.js';
import { busyAmong, lockOf, TRY_LOCK } from '../sagas/lock.js';
import type { Sql } from '../sql.js';
import { GUARD } from './statement-guard.js';

// Each function here sends all its statements at once, so that they can share a round trip. See `Sql.together`.

const NOW = 'floor(extract(epoch FROM quadrille.now()) * 1000)::text';
const SET_LIMITS = `SELECT set_config('statement_timeout', $1, true), set_config('lock_timeout', $2, true),
  set_config('idle_in_transaction_session_timeout', $3, true)`;

export interface ConnectionState {
  readonly readOnly: string;
  readonly role: string;
  /** What `probe` came to. */
  readonly routines: string | null;
}

/**
 * What is read after taking a lock has to include what its last holder wrote, hence the isolation level.
 *
 * Postgres runs the query of a cursor WITH HOLD when its transaction commits, and this one raises an error. So a COMMIT
 * fails unless the cursor is closed first, and closing it fails unless the transaction is the one that began and is not
 * aborted. Unlike a deferred constraint it writes nothing, and SET CONSTRAINTS does not set it off.
 */
export async function begin(sql: Sql, limits: Limits, probe: string): Promise<ConnectionState> {
  const [, , [state]] = await Promise.all([
    sql('BEGIN ISOLATION LEVEL READ COMMITTED'),
    sql(`DECLARE ${GUARD} NO SCROLL CURSOR WITH HOLD FOR SELECT quadrille.refuse_commit()`),
    sql<ConnectionState>(
      `${SET_LIMITS}, current_setting('transaction_read_only') AS "readOnly", current_setting('role') AS role,
        ${probe} AS routines`,
      valuesOf(limits),
    ),
  ]);
  return state!;
}

export async function tryLocks(sql: Sql, sagaIds: readonly string[]): Promise<Locks> {
  const locks = sagaIds.map((sagaId) => String(lockOf(sagaId, sql)));
  const [row] = await sql<{ now: string; busy: number[] }>(TRY_LOCK.call, TRY_LOCK.values({ locks }));
  return { busy: busyAmong(sagaIds, row!), now: new Date(Number(row!.now)) };
}

/** With `then`, those limits take the place of the ones under which it waited. */
export async function awaitLock(sql: Sql, sagaId: string, then?: Limits): Promise<Locks> {
  const [[row]] = await Promise.all([
    sql<{ now: string }>(`SELECT pg_advisory_xact_lock($1), ${NOW} AS now`, [String(lockOf(sagaId, sql))]),
    then && sql(SET_LIMITS, valuesOf(then)),
  ]);
  return { busy: new Set(), now: new Date(Number(row!.now)) };
}

function valuesOf({ statement, lockWait, idleTimeout }: Limits): number[] {
  return [statement, lockWait, idleTimeout];
}
