import { randomUUID } from 'node:crypto';
import { mysqlAdminStore } from '../../../libs/quadrille/src/drivers/mysql/admin/admin-store.js';
import { Database, inTransaction } from '../../../libs/quadrille/src/drivers/mysql/database.js';
import { type Fragment, sql } from '../../../libs/quadrille/src/drivers/mysql/fragment.js';
import { insertJobs } from '../../../libs/quadrille/src/drivers/mysql/jobs/write.js';
import { migrate } from '../../../libs/quadrille/src/drivers/mysql/migrate.js';
import { openDatabase } from '../../../libs/quadrille/src/drivers/mysql/pools.js';
import { withLock } from '../../../libs/quadrille/src/drivers/mysql/repairs/change-jobs.js';
import { mysqlRepairStore } from '../../../libs/quadrille/src/drivers/mysql/repairs/store.js';
import { Tables } from '../../../libs/quadrille/src/drivers/mysql/tables.js';
import { createMysqlDatabase } from '../../support/mysql.js';
import type { AdminFixture, AdminFixtures } from './admin-fixture.js';

const TIMEOUT = 30_000;

/** One database, with tables for each test. */
export async function mysqlFixtures(): Promise<AdminFixtures> {
  const bare = openDatabase('order', { dialect: 'mysql', uri: await createMysqlDatabase() }, 10, TIMEOUT);
  let count = 0;
  return {
    async fresh() {
      const database = new Database(bare.pool, new Tables(bare.tables.database, `service_${++count}`), TIMEOUT);
      await migrate(database);
      return fixtureOn(database);
    },
    bare: () => mysqlAdminStore(bare),
    close: () => bare.close(),
  };
}

function fixtureOn(database: Database): AdminFixture {
  async function leaveOpen(kind: 'saga' | 'shard', id: string | number, statements: Fragment[]) {
    const [worked, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const committed = withLock(database, kind, id, (db) =>
      inTransaction(db, () => db.run(statements).then(() => (worked.resolve(), released.promise))),
    );
    await Promise.race([worked.promise, committed]);
    return () => (released.resolve(), committed);
  }

  return {
    store: mysqlAdminStore(database),
    repairs: mysqlRepairStore(database),
    register: (service, { relay, groups, prefix }) =>
      database.rows(
        sql`REPLACE INTO quadrille.services (name, relay, consumer_groups, prefix)
          VALUES (${[service, relay, JSON.stringify(groups), prefix]})`,
      ),
    jobs: (jobs) => database.run(insertJobs(jobs)),
    async emit(key, age = 0) {
      const id = randomUUID();
      await database.rows(
        sql`INSERT INTO quadrille.outbox (id, saga_id, time, topic, type, payload, size, source)
          VALUES (${id}, ${key}, quadrille.now() - ${age}, 'orders', 'placed', '{}', 2, 'order')`,
      );
      return id;
    },
    refuse: (eventId, error) =>
      database.rows(
        sql`INSERT INTO quadrille.refusals SELECT topic, saga_id, id, ${error}, quadrille.now(), 1e15
          FROM quadrille.outbox WHERE id = ${eventId}`,
      ),
    receive: ({ id, source }) =>
      database.rows(sql`INSERT INTO quadrille.inbox VALUES (${id}, ${source}, quadrille.now())`),
    mark: (sagaId, { done, undone }) =>
      database.rows(
        sql`INSERT INTO quadrille.marks
          VALUES (${[sagaId, 'checkout', JSON.stringify(done), JSON.stringify(undone), false]}, quadrille.now())`,
      ),
    beginStoring: (job) => leaveOpen('saga', job.sagaId, insertJobs([job])),
    beginPublishing: (shard) => leaveOpen('shard', shard, []),
  };
}
