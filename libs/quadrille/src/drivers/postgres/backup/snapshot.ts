import type { PoolClient } from 'pg';
import { listed } from '../../../util/wording.js';
import { RELATIONS } from './catalog.js';
import { assertCopyable, unreadableOf } from './copyable.js';
import { begin, column } from './queries.js';
import { assertNoOtherService } from './sharing.js';

const TABLES = `SELECT name FROM ${RELATIONS} AS r WHERE relkind IN ('r', 'p') ORDER BY oid`;

/**
 * A query would take the snapshot, so the checks and the list of tables get a transaction of their own. The second
 * transaction only locks the tables, which takes none.
 */
export async function prepareSnapshot(client: PoolClient, schemas: readonly string[]): Promise<string[]> {
  await begin(client, 'READ COMMITTED READ ONLY');
  if (schemas.length > 0) await assertNoOtherService(client, schemas);
  await assertCopyable(client);
  const [tables, unreadable] = [await column(client, TABLES), await unreadableOf(client)];
  await client.query('COMMIT');
  await begin(client, 'REPEATABLE READ READ ONLY');
  await lock(client, tables);
  return unreadable;
}

export async function takeSnapshot(client: PoolClient): Promise<void> {
  await client.query('SELECT'); // A transaction's first query takes its snapshot.
}

/**
 * Tables may have been made since `prepareSnapshot` looked, and those have had no lock. One that has been truncated or
 * rewritten since the snapshot is now in another file than the snapshot's catalog says.
 */
export async function verifySnapshot(client: PoolClient): Promise<void> {
  await lock(client, await column(client, TABLES));
  const rewritten = await column(
    client,
    `SELECT name FROM ${RELATIONS} AS r WHERE relkind = 'r' AND relfilenode IS DISTINCT FROM pg_relation_filenode(oid)`,
  );
  if (rewritten.length > 0) throw new Error(`${listed(rewritten)} changed as the backup began. Try again`);
  await assertCopyable(client);
}

/** A table that is truncated or rewritten after the snapshot would look empty in it. This blocks both, and no write. */
async function lock(client: PoolClient, tables: readonly string[]): Promise<void> {
  if (tables.length > 0) await client.query(`LOCK ${tables.join(', ')} IN ACCESS SHARE MODE`);
}
