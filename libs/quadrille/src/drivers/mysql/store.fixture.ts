import { randomUUID } from 'node:crypto';
import { createPool, type Pool } from 'mysql2/promise';
import { createMysqlDatabase, mysqlQuery } from '../../../../../test/support/mysql.js';
import { resolveSettings } from '../../model/settings.js';
import type { StoreFixture, StoreServer } from '../../ports/store.fixture.js';
import { openServiceStore } from '../open/service.js';
import { mysql2 } from '../orm/mysql2.js';
import { virtualClocks } from './tables.js';

export async function mysqlServer(): Promise<StoreServer> {
  const url = await createMysqlDatabase();
  const name = new URL(url).pathname.slice(1);
  const pool: Pool = createPool(url);
  const settings = resolveSettings({ service: 'order', kafka: { brokers: [] } });
  const { store, admin } = await openServiceStore(mysql2('pool'), pool, settings, console);
  const tables = (await mysqlQuery(url, 'SHOW TABLES')).flatMap(Object.values);
  const empty = tables.filter((table) => table !== 'quadrille_migrations').map((table) => `DELETE FROM ${table};`);

  const fixture: StoreFixture = {
    store,
    advance: async (ms) => virtualClocks.set(name, virtualClocks.get(name)! + ms),
    pause: (duration) => admin.startPause(randomUUID(), duration),
    registration: (service) => admin.findRegistration(service),
    clientInNoTransaction: pool,
    async begin() {
      const client = await pool.getConnection();
      await client.query('BEGIN');
      const end = (sql: string) => () => client.query(sql).finally(() => client.release());
      return { client, commit: end('COMMIT'), rollBack: end('ROLLBACK') };
    },
  };
  return {
    fresh: (now) => (virtualClocks.set(name, now), mysqlQuery(url, empty.join('')).then(() => fixture)),
    close: () => Promise.all([store.close(), pool.end()]),
  };
}
