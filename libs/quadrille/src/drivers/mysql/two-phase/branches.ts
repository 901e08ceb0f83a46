import { hash } from 'node:crypto';
import type { BranchesInDoubt } from '../../../model/admin-records.js';
import { type BranchId, IN_DOUBT_AFTER, INBOX_SOURCE, type PreparedBranch } from '../../../model/branches.js';
import type { Outcome } from '../../../ports/two-phase-store.js';
import { ERRNO, errnoOf } from '../faults.js';
import { deleteByKey, type Fragment, MAX_KEYS, sql } from '../fragment.js';
import type { Sql } from '../sql.js';
import type { Tables } from '../tables.js';

const ID_LENGTH = 36;

/** All of a server's databases share these names, and XA RECOVER does not say whose each is. */
function prefixOf({ database, schema }: Tables): string {
  return `quadrille ${hash('sha1', `${database.toLowerCase()}\0${schema}`).slice(0, 16)} `;
}

export function xidOf({ id, initiator }: BranchId, tables: Tables): Fragment {
  return sql`${prefixOf(tables) + id}, ${initiator}`;
}

export async function preparedBranches(db: Sql): Promise<PreparedBranch[]> {
  const [recovered, clock] = await db.run([sql`XA RECOVER`, sql`SELECT quadrille.now() AS now`]);
  const { now } = clock!.rows[0] as { now: number };
  const prefix = prefixOf(db.tables);
  return (recovered!.rows as { data: string }[])
    .filter(({ data }) => data.startsWith(prefix))
    .map(({ data }) => {
      const id = data.slice(prefix.length, prefix.length + ID_LENGTH);
      const began = parseInt(id.replace('-', '').slice(0, 12), 16);
      return { id, initiator: data.slice(prefix.length + ID_LENGTH), age: Math.max(0, now - began) };
    })
    .sort((a, b) => b.age - a.age);
}

/** For the tools, whose user needs no more than before unless the service has branches. */
export function unlessDenied<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    // XA RECOVER puts a missing privilege down to the resource manager.
    if ([ERRNO.xaFailure, ERRNO.privilegeNeeded, ERRNO.tableDenied].includes(errnoOf(error))) return undefined;
    throw error;
  });
}

export async function branchesInDoubt(db: Sql): Promise<BranchesInDoubt | undefined> {
  const branches = (await preparedBranches(db)).filter(({ age }) => age >= IN_DOUBT_AFTER);
  if (branches.length === 0) return undefined;
  return { branches, ...((await unlessDenied(blocked(db))) ?? { tables: null, waiting: null }) };
}

/** A prepared transaction has no session. */
async function blocked(db: Sql): Promise<Omit<BranchesInDoubt, 'branches'>> {
  const { database, schema } = db.tables;
  const held = sql`performance_schema.data_locks AS held WHERE CAST(held.OBJECT_SCHEMA AS BINARY) = ${database}
    AND held.ENGINE_TRANSACTION_ID IN (SELECT trx_id FROM information_schema.INNODB_TRX WHERE trx_mysql_thread_id = 0)`;
  const [tables, waits] = await db.run([
    sql`SELECT DISTINCT CAST(OBJECT_NAME AS BINARY) AS name FROM ${held} ORDER BY name`,
    sql`SELECT COUNT(DISTINCT REQUESTING_ENGINE_TRANSACTION_ID) AS waiting FROM performance_schema.data_lock_waits
      WHERE BLOCKING_ENGINE_TRANSACTION_ID IN (SELECT ENGINE_TRANSACTION_ID FROM ${held})`,
  ]);
  const names = (tables!.rows as { name: string }[]).map(({ name }) => name);
  // Each branch has written to the inbox, so with no lock at all the Performance Schema is off.
  if (names.length === 0) return { tables: null, waiting: null };
  return { tables: names.filter((name) => !name.startsWith(`${schema}_`)), ...(waits!.rows[0] as { waiting: number }) };
}

export async function assertEnabled(db: Sql): Promise<void> {
  if (!(await unlessDenied(preparedBranches(db)))) {
    throw new Error('this MySQL user cannot list prepared transactions. Grant it XA_RECOVER_ADMIN ON *.*');
  }
  const { detaches } = await db.row<{ detaches: boolean }>(sql`SELECT @@xa_detach_on_prepare AS 'detaches:bool'`);
  if (!detaches)
    throw new Error('this MySQL keeps a prepared transaction to its session. Turn xa_detach_on_prepare on');
}

export async function durabilityWarnings(db: Sql): Promise<string[]> {
  const { syncs } = await db.row<{ syncs: boolean }>(
    sql`SELECT @@innodb_flush_log_at_trx_commit = 1 AND (@@sync_binlog = 1 OR NOT @@log_bin) AS 'syncs:bool'`,
  );
  const forgetful =
    'If its host crashes, this MySQL may forget its part of an atomic transaction. ' +
    'Set innodb_flush_log_at_trx_commit and sync_binlog to 1.';
  return syncs ? [] : [forgetful];
}

export async function finish(db: Sql, branch: BranchId, outcome: Outcome): Promise<boolean> {
  const xid = xidOf(branch, db.tables);
  try {
    await db.run([outcome === 'committed' ? sql`XA COMMIT ${xid}` : sql`XA ROLLBACK ${xid}`]);
    return true;
  } catch (error) {
    if (errnoOf(error) === ERRNO.xaUnknown) return false;
    throw error;
  }
}

export async function committedBranches(db: Sql, ids: readonly string[]): Promise<string[]> {
  const select = sql`SELECT id FROM quadrille.inbox WHERE id IN (${ids}) AND source = ${INBOX_SOURCE}`;
  return (await db.rows<{ id: string }>(select)).map(({ id }) => id);
}

export async function pruneBranches(db: Sql, age: number): Promise<number> {
  const rows = await db.rows<{ id: string }>(sql`SELECT id FROM quadrille.inbox FORCE INDEX (by_time)
    WHERE received_at < quadrille.now() - ${age} AND source = ${INBOX_SOURCE} LIMIT ${MAX_KEYS}`);
  const old = sql`id IN (${rows.map(({ id }) => id)}) AND source = ${INBOX_SOURCE}`;
  if (rows.length > 0) await db.run([deleteByKey(sql`quadrille.inbox`, old)]);
  return rows.length;
}
