import type { Dialect } from '../../model/dialect.js';
import type { Settings } from '../../model/settings.js';
import type { AdminStore } from '../../ports/admin-store.js';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import type { Store } from '../../ports/store.js';
import { describe } from '../../util/errors.js';
import type { Logger } from '../../util/logger.js';
import type { Application } from '../lending/session.js';
import { poolUsedBy } from '../lending/wrap.js';
import { mysqlAdminStore } from '../mysql/admin/admin-store.js';
import { mysqlApplication } from '../mysql/application.js';
import { findMysql2 } from '../mysql/mysql2.js';
import { MysqlStore } from '../mysql/store.js';
import { intercept as interceptMysql } from '../mysql/transaction/intercept.js';
import { PostgresAdminStore } from '../postgres/admin/admin-store.js';
import { postgresApplication } from '../postgres/application.js';
import { PostgresStore } from '../postgres/store.js';
import { intercept as interceptPostgres } from '../postgres/transaction/intercept.js';

const NO_POOL =
  "The ORM's transaction took no connection from a pg.Pool, nor from a pool of mysql2. Quadrille needs the ORM to run " +
  'on one of those, not on a single client, on postgres.js, or on the package mariadb (for Prisma, see asMariadbPool ' +
  'in quadrille/mysql). If it does, "npm ls pg mysql2" probably lists two versions of one: keep one.';

/** Opens a service's store in the database that its ORM uses, whichever kind that is. */
export async function openServiceStore(
  adapter: DatabaseAdapter,
  orm: unknown,
  settings: Settings,
  logger: Logger,
): Promise<{ dialect: Dialect; store: Store; admin: AdminStore }> {
  const { dialect, pools } = await poolsOf(adapter, orm);
  if (dialect === 'mysql') {
    const store = await MysqlStore.open(mysqlApplication(adapter, orm, pools), settings, logger);
    return { dialect, store, admin: mysqlAdminStore(store.database) };
  }
  const store = await PostgresStore.open(postgresApplication(adapter, orm, pools), settings, logger);
  return { dialect, store, admin: new PostgresAdminStore(store.pool, settings.takeoverAfter) };
}

/** The pools under the application's ORM. */
export async function poolsOf(
  adapter: DatabaseAdapter,
  orm: unknown,
): Promise<{ dialect: Dialect; pools: Application['pools'] }> {
  const [primary, ...replicas] = await findPools(adapter, orm).catch((cause: unknown) => {
    // Any other error is the database's, and speaks for itself.
    if (!isTypeError(cause)) throw cause;
    throw new TypeError(
      `Quadrille cannot use its database: ${describe(cause).replace(/\.$/, '')}. Is the token that of the adapter's ORM?`,
      { cause },
    );
  });
  if (!primary) throw new Error(NO_POOL);
  if (!('getConnection' in primary)) return { dialect: 'postgres', pools: [primary, ...replicas] };
  // A pool of mysql2/promise wraps the one that does the work.
  const coreOf = (pool: object): object => (pool as { pool?: object }).pool ?? pool;
  return { dialect: 'mysql', pools: [coreOf(primary), ...replicas.map(coreOf)] };
}

async function findPools(adapter: DatabaseAdapter, orm: unknown): Promise<readonly object[]> {
  if (adapter.pools) return adapter.pools(orm);
  const probe = (): Promise<object | undefined> => poolUsedBy(() => adapter.transaction(orm, () => Promise.resolve()));
  interceptPostgres();
  const pool = await probe();
  // Only now is mysql2 loaded, which a service on Postgres may have for some other purpose.
  const mysql2 = pool ? undefined : findMysql2();
  if (mysql2) interceptMysql(mysql2.Pool.prototype);
  const found = mysql2 ? await probe() : pool;
  return found ? [found] : [];
}

function isTypeError(error: unknown): boolean {
  const { name, code } = Object(error) as NodeJS.ErrnoException;
  return name === 'TypeError' && code === undefined;
}
