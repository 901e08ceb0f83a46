import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import type { Application } from '../lending/session.js';
import { discard, takeWithin } from './connections.js';
import { sql } from './fragment.js';
import type { Pool } from './mysql2.js';
import { ConnectionSql } from './sql.js';
import { assertSupported } from './supported.js';
import { Tables } from './tables.js';
import { intercept } from './transaction/intercept.js';

/** Has the pools under the application's ORM lead to the transaction of whichever handler uses them. */
export function mysqlApplication(
  adapter: DatabaseAdapter,
  orm: unknown,
  found: Application['pools'],
): Application<Pool> {
  if (!('execute' in found[0])) {
    throw new Error(
      "Quadrille reaches MySQL through mysql2, and the ORM uses another client. With TypeORM 0.3, set connectorPackage: 'mysql2'.",
    );
  }
  const pools = found as Application<Pool>['pools'];
  for (const pool of pools) intercept(pool);
  return { adapter, orm, pools };
}

/** Refuses a server that the library cannot work on, and finds out which database the application uses. */
export async function tablesOf({ pools }: Application<Pool>, schema: string, timeout: number): Promise<Tables> {
  const connection = await takeWithin(timeout, pools[0]);
  try {
    intercept(pools[0], connection);
    const db = new ConnectionSql(connection, new Tables(), timeout);
    await assertSupported(db);
    const { name } = await db.row<{ name: string | null }>(sql`SELECT CAST(DATABASE() AS BINARY) AS name`);
    if (name === null)
      throw new Error("Quadrille keeps its tables in the application's MySQL database, and the ORM names none.");
    const tables = new Tables(name, schema);
    connection.release();
    return tables;
  } catch (error) {
    discard(connection);
    throw error;
  }
}
