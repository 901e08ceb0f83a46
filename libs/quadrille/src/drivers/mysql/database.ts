import { succeedsWithin } from '../../util/waiting.js';
import { discard, takeWithin } from './connections.js';
import { type Fragment, sql } from './fragment.js';
import { seconds } from './locks.js';
import type { Connection, Pool } from './mysql2.js';
import type { Result } from './results.js';
import { ConnectionSql, Script, Sql } from './sql.js';
import type { LockKind, Tables } from './tables.js';

/**
 * What the library's statements count on, whatever the server's defaults. Under REPEATABLE READ, InnoDB would also lock
 * the gaps between the rows that a statement reads, and whoever adds an event or a job would wait for that.
 */
const EXPECTED = sql`SET SESSION transaction_isolation = 'READ-COMMITTED', autocommit = ON, completion_type = NO_CHAIN,
  sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', sql_safe_updates = OFF, sql_select_limit = 18446744073709551615,
  max_execution_time = 0, innodb_lock_wait_timeout = 60`;

const CLOSE_TIMEOUT = 1000;

/** One service's database, on connections that are the library's own. Each statement commits by itself. */
export class Database extends Sql {
  private readonly connections = new Set<Connection>();
  private readonly uses = new Set<Promise<unknown>>();
  private closed?: Promise<void>;

  /** `timeout` bounds each wait for MySQL. The pool has `multipleStatements`. */
  constructor(
    readonly pool: Pool,
    readonly tables: Tables,
    readonly timeout: number,
  ) {
    super();
  }

  run(statements: readonly Fragment[]): Promise<Result[]> {
    return statements.length === 0 ? Promise.resolve([]) : this.lend((db) => db.run(statements), this.timeout);
  }

  /**
   * Lends a connection on which `use` may take named locks, which are freed after it. If the process freezes meanwhile,
   * the server ends the session after twice the `timeout`.
   */
  locking<T>(use: (db: Script) => Promise<T>, timeout = this.timeout): Promise<T> {
    const silence = seconds(2 * this.timeout);
    return this.lend(async (db) => {
      db.add([sql`SET SESSION wait_timeout = ${silence}, net_write_timeout = ${silence}`]);
      const result = await use(db);
      await db.run([sql`DO RELEASE_ALL_LOCKS()`, sql`SET SESSION wait_timeout = DEFAULT, net_write_timeout = DEFAULT`]);
      return result;
    }, timeout);
  }

  /** Waits up to `timeout` for a named lock, and holds it while `use` runs. */
  withLock<T>(
    kind: LockKind,
    id: string | number,
    use: (db: Script) => Promise<T>,
    timeout = this.timeout,
  ): Promise<T> {
    const [name, wait] = [this.tables.lockName(kind, id), seconds(timeout)];
    return this.locking(async (db) => {
      const { got } = await db.row<{ got: number | null }>(sql`SELECT GET_LOCK(${name}, ${wait}) AS got`);
      if (got !== 1) throw new Error(`another process has held a lock for over ${wait} s`);
      return use(db);
    }, 2 * timeout);
  }

  transaction<T>(use: (db: Script) => Promise<T>): Promise<T> {
    return this.locking((db) => inTransaction(db, () => use(db)));
  }

  /** All that `use` reads is of one instant. */
  snapshot<T>(use: (db: Sql) => Promise<T>): Promise<T> {
    return this.locking((db) => {
      db.add([sql`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ`]);
      return inTransaction(db, () => use(db));
    });
  }

  close(): Promise<void> {
    return (this.closed ??= (async (): Promise<void> => {
      await Promise.allSettled(this.uses);
      if (await succeedsWithin(CLOSE_TIMEOUT, new Promise((resolve) => this.pool.end(resolve)))) return;
      for (const connection of this.connections) discard(connection);
    })());
  }

  private lend<T>(use: (db: Script) => Promise<T>, timeout: number): Promise<T> {
    const used = this.onConnection(use, timeout).finally(() => this.uses.delete(used));
    this.uses.add(used);
    return used;
  }

  /** After an error the connection is closed rather than returned, which also ends its transaction and frees its locks. */
  private async onConnection<T>(use: (db: Script) => Promise<T>, timeout: number): Promise<T> {
    const connection = await takeWithin(this.timeout, this.pool);
    const db = new Script(new ConnectionSql(connection, this.tables, timeout));
    if (!this.connections.has(connection)) {
      this.connections.add(connection);
      const forget = (): void => void this.connections.delete(connection);
      connection.once('end', forget).once('error', forget);
      db.add([EXPECTED]);
    }
    try {
      const result = await use(db);
      connection.release();
      return result;
    } catch (error) {
      this.connections.delete(connection);
      discard(connection);
      throw error;
    }
  }
}

/** Within `Database.locking`, which sends the COMMIT before it resolves, and rolls back if anything throws. */
export async function inTransaction<T>(db: Script, work: () => Promise<T>): Promise<T> {
  db.add([sql`START TRANSACTION`]);
  const result = await work();
  db.add([sql`COMMIT`]);
  return result;
}
