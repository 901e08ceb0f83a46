import type { Pool, PoolClient } from 'pg';
import { SetupError } from '../../setup-error.js';
import { MIGRATIONS } from './migrations.js';
import { ArchivePool, QUERY_TIMEOUT } from './pool.js';

/** Connects to the console's own database, and brings its schema up to date. */
export async function openArchive(url: string): Promise<{ db: ArchivePool; archiveId: string }> {
  const db = new ArchivePool(url);
  try {
    return { db, archiveId: await exclusively(db, migrate) };
  } catch (error) {
    await db.end();
    const { message, code } = error as NodeJS.ErrnoException;
    throw new SetupError(`The database of DATABASE_URL cannot be used: ${message || code}.`, { cause: error });
  }
}

async function migrate(client: PoolClient): Promise<string> {
  await client.query(`CREATE SCHEMA IF NOT EXISTS console;
    CREATE TABLE IF NOT EXISTS console.migrations (version integer PRIMARY KEY)`);
  const applied = (await client.query('SELECT FROM console.migrations')).rowCount ?? 0;
  for (const [at, migration] of [...MIGRATIONS.entries()].slice(applied)) {
    await client.query(`${migration}; INSERT INTO console.migrations VALUES (${at + 1})`);
  }
  return (await client.query<{ id: string }>('SELECT id FROM console.archive')).rows[0]!.id;
}

const queues = new WeakMap<Pool, Promise<unknown>>();

/** A transaction that no other of its kind overlaps, on any replica. Those that wait hold no connection. */
export function exclusively<T>(db: Pool, use: (client: PoolClient) => Promise<T>): Promise<T> {
  const turn = (queues.get(db) ?? Promise.resolve()).then(async () => {
    const client = await db.connect();
    try {
      await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED;
        SET LOCAL idle_in_transaction_session_timeout = ${QUERY_TIMEOUT};
        SELECT pg_advisory_xact_lock(hashtext('quadrille console'))`);
      const result = await use(client);
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      client.release(true);
      throw error;
    }
  });
  queues.set(
    db,
    turn.catch(() => undefined),
  );
  return turn;
}
