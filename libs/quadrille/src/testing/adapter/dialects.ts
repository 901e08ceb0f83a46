import pg from 'pg';
import { requireMysql2 } from '../../drivers/mysql/mysql2.js';
import type { Dialect } from '../../model/dialect.js';

/** For looking on. It is not the ORM's. */
export interface Onlooker {
  rows(sql: string): Promise<unknown[]>;
  close(): Promise<void>;
}

/** What the tests cannot say in SQL that both databases know. */
export interface Phrases {
  connect(url: string): Onlooker;
  readonly createNotes: string;
  sleep(seconds: number): string;
  readonly endOwnConnection: string;
  /** To follow FROM. */
  readonly openTransactions: string;
  /** Statements that make `notes.tenant` default to a setting. */
  readonly addTenant: readonly string[];
  /** By name, ways to set the tenant to that name. */
  readonly setTenant: Readonly<Record<string, string>>;
}

export const PHRASES: Record<Dialect, Phrases> = {
  postgres: {
    connect(connectionString) {
      const pool = new pg.Pool({ connectionString, max: 2 }).on('error', () => undefined);
      return { rows: async (sql) => (await pool.query(sql)).rows as unknown[], close: () => pool.end() };
    },
    createNotes: 'CREATE TABLE notes (seq serial PRIMARY KEY, key text, what text)',
    sleep: (seconds) => `SELECT 1 FROM pg_sleep(${seconds})`,
    endOwnConnection: 'SELECT pg_terminate_backend(pg_backend_pid())',
    openTransactions: `pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in transaction%'`,
    addTenant: [`ALTER TABLE notes ADD tenant text DEFAULT nullif(current_setting('app.tenant', true), '')`],
    setTenant: { local: `SELECT set_config('app.tenant', 'local', true)`, session: `SET app.tenant = 'session'` },
  },
  mysql: {
    connect(uri) {
      const pool = requireMysql2().createPool({ uri, connectionLimit: 2 }).promise();
      return {
        rows: async (sql) => (await pool.query(sql.replaceAll('quadrille.', 'quadrille_')))[0] as unknown[],
        close: () => pool.end(),
      };
    },
    createNotes:
      'CREATE TABLE notes (seq int AUTO_INCREMENT PRIMARY KEY, `key` text, what text) COLLATE utf8mb4_0900_bin',
    // No limit on the time of a statement applies to DO.
    sleep: (seconds) => `DO SLEEP(${seconds})`,
    endOwnConnection: 'KILL CONNECTION_ID()',
    openTransactions: `performance_schema.events_transactions_current JOIN performance_schema.threads USING (thread_id)
      WHERE processlist_db = DATABASE() AND state = 'ACTIVE' AND autocommit = 'NO'`,
    addTenant: [
      'ALTER TABLE notes ADD tenant text',
      'CREATE TRIGGER as_tenant BEFORE INSERT ON notes FOR EACH ROW SET NEW.tenant = @tenant',
      `CREATE FUNCTION sign_in() RETURNS int NO SQL BEGIN SET @tenant = 'function'; RETURN 1; END`,
    ],
    setTenant: { set: `SET @tenant = 'set'`, select: `SELECT @tenant := 'select'`, function: 'SELECT sign_in()' },
  },
};
