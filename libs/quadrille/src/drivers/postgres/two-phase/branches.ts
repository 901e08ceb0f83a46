import type { Pool } from 'pg';
import type { BranchesInDoubt } from '../../../model/admin-records.js';
import { type BranchId, IN_DOUBT_AFTER, INBOX_SOURCE, type PreparedBranch } from '../../../model/branches.js';
import type { Outcome } from '../../../ports/two-phase-store.js';
import { stateOf } from '../faults.js';
import { connect, type Sql, sqlOn } from '../sql.js';

/** There is no such prepared transaction, or another session is finishing it. */
const NOT_PREPARED = ['42704', '55000'];

/** Ids and names have no space or quote. It has the database's number, since all of a server's databases share these. */
export function gidOf({ id, initiator }: BranchId, schema: string, database: string): string {
  return `'quadrille ${id} ${initiator} ${schema} ${database}'`;
}

const OWN = `pg_prepared_xacts WHERE database = current_database()
  AND split_part(gid, ' ', 1) = 'quadrille' AND split_part(gid, ' ', 4) = $1`;

const PREPARED = `SELECT split_part(gid, ' ', 2) AS id, split_part(gid, ' ', 3) AS initiator,
  round(extract(epoch FROM clock_timestamp() - prepared) * 1000)::float8 AS age FROM ${OWN} ORDER BY prepared`;

/** A prepared transaction has no process. Only the first in line for a row waits for it, and the rest for that one. */
const BLOCKED = `WITH locks AS MATERIALIZED (SELECT * FROM pg_locks),
  own AS (SELECT transactionid, virtualtransaction FROM locks
          WHERE pid IS NULL AND transactionid::text IN (SELECT transaction::text FROM ${OWN})),
  held AS (SELECT relation FROM locks WHERE pid IS NULL AND mode <> 'AccessShareLock'
             AND virtualtransaction IN (SELECT virtualtransaction FROM own)),
  first AS (SELECT pid FROM locks WHERE NOT granted
              AND (transactionid::text IN (SELECT transactionid::text FROM own)
                OR (locktype = 'relation' AND relation IN (SELECT relation FROM held))))
  SELECT (SELECT coalesce(json_agg(oid::regclass::text ORDER BY relname), '[]') FROM pg_class
          WHERE oid IN (SELECT relation FROM held) AND relkind = 'r' AND relnamespace <> to_regnamespace(quote_ident($1))) AS tables,
    (SELECT count(DISTINCT pid)::int FROM locks WHERE NOT granted
       AND (pid IN (SELECT pid FROM first) OR pg_blocking_pids(pid) && ARRAY(SELECT pid FROM first))) AS waiting`;

export function preparedBranches(sql: Sql, schema: string): Promise<PreparedBranch[]> {
  return sql(PREPARED, [schema]);
}

export async function branchesInDoubt(sql: Sql, schema: string): Promise<BranchesInDoubt | undefined> {
  const branches = (await preparedBranches(sql, schema)).filter(({ age }) => age >= IN_DOUBT_AFTER);
  if (branches.length === 0) return undefined;
  const [blocked] = await sql<Omit<BranchesInDoubt, 'branches'>>(BLOCKED, [schema]);
  return { branches, ...blocked! };
}

export async function assertEnabled(sql: Sql): Promise<void> {
  const [row] = await sql<{ most: number }>(`SELECT current_setting('max_prepared_transactions')::int AS most`);
  if (row!.most > 0) return;
  throw new Error(
    'this Postgres has prepared transactions turned off. Set max_prepared_transactions to the same as ' +
      'max_connections, on any standby too, and restart it',
  );
}

/** Straight on a connection, since these two cannot run in the transaction that may be put around other statements. */
export async function finish(pool: Pool, timeout: number, gid: string, outcome: Outcome): Promise<boolean> {
  const client = await connect(pool, timeout);
  let isUsable = true;
  try {
    await sqlOn(client, timeout)(`${outcome === 'committed' ? 'COMMIT' : 'ROLLBACK'} PREPARED ${gid}`);
    return true;
  } catch (error) {
    isUsable = NOT_PREPARED.includes(stateOf(error));
    if (isUsable) return false;
    throw error;
  } finally {
    client.release(!isUsable);
  }
}

export async function committedBranches(sql: Sql, ids: readonly string[]): Promise<string[]> {
  const select = 'SELECT id FROM quadrille.inbox WHERE id = ANY ($1) AND source = $2';
  return (await sql<{ id: string }>(select, [ids, INBOX_SOURCE])).map(({ id }) => id);
}

export async function pruneBranches(sql: Sql, age: number): Promise<number> {
  const gone = await sql(
    `DELETE FROM quadrille.inbox WHERE ctid = ANY (ARRAY(SELECT ctid FROM quadrille.inbox
       WHERE received_at < quadrille.now() - $1::float8 * interval '1 ms' AND source = $2
       LIMIT 1000 FOR UPDATE SKIP LOCKED)) RETURNING 1`,
    [age, INBOX_SOURCE],
  );
  return gone.length;
}
