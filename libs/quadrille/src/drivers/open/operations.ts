import type { Pool } from 'pg';
import { isMysqlSettings, type MysqlSettings, settingsOf } from '../../model/dialect.js';
import type { AdminStore } from '../../ports/admin-store.js';
import type { RepairStore } from '../../ports/repair-store.js';
import { ping as pingMysql } from '../mysql/access.js';
import { mysqlAdminStore } from '../mysql/admin/admin-store.js';
import { openDatabase } from '../mysql/pools.js';
import { mysqlRepairStore } from '../mysql/repairs/store.js';
import { PostgresAdminStore } from '../postgres/admin/admin-store.js';
import { openAdminPool, ping, type PostgresSettings } from '../postgres/admin/pool.js';
import { postgresRepairStore } from '../postgres/repairs/store.js';

const TIMEOUT = 60_000;

/** One service's database, as the operating tools use it. */
export interface OperatedDatabase {
  readonly store: AdminStore;
  readonly repairs: RepairStore;
  /** For backups, which copy whole databases, and only those of Postgres. */
  readonly pool?: Pool;
  /** Rejects unless the server answers, if only with an error. It waits for no lock, nor for a free connection. */
  ping(timeout: number): Promise<void>;
  close(): Promise<void>;
}

/** It connects only when used. */
export function openOperated(name: string, given: string | PostgresSettings | MysqlSettings): OperatedDatabase {
  const settings = settingsOf(given);
  if (isMysqlSettings(settings)) {
    const database = openDatabase(name, settings, 4, TIMEOUT);
    return {
      store: mysqlAdminStore(database),
      repairs: mysqlRepairStore(database),
      ping: (timeout) => pingMysql(database, timeout),
      close: () => database.close(),
    };
  }
  const pool = openAdminPool(name, settings);
  return {
    store: new PostgresAdminStore(pool, TIMEOUT),
    repairs: postgresRepairStore(pool),
    pool,
    ping: (timeout) => ping(pool, timeout),
    close: () => pool.end(),
  };
}
