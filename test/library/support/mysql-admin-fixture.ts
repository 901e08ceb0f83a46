import { randomUUID } from 'node:crypto';
import { mysqlAdminStore } from '../../../libs/quadrille/src/drivers/mysql/admin/admin-store.js';
import { Database, inTransaction } from '../../../libs/quadrille/src/drivers/mysql/database.js';
import { type Fragment, sql } from '../../../libs/quadrille/src/drivers/mysql/fragment.js';
import { insertJobs } from '../../../libs/quadrille/src/drivers/mysql/jobs/write.js';
import { migrate } from '../../../libs/quadrille/src/drivers/mysql/migrate.js';
import { append, deletePacks, eventsIn, readPacks } from '../../../libs/quadrille/src/drivers/mysql/outbox/packs.js';
import { recordRefusals, setAside, unrefused } from '../../../libs/quadrille/src/drivers/mysql/outbox/refusals.js';
import { openDatabase } from '../../../libs/quadrille/src/drivers/mysql/pools.js';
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
    const committed = database.withLock(kind, id, (db) =>
      inTransaction(db, () => db.run(statements).then(() => (worked.resolve(), released.promise))),
    );
    await Promise.race([worked.promise, committed]);
    return () => (released.resolve(), committed);
  }

  /** As a relay would. Each pack here has one event. */
  async function moveRefused() {
    for (const pack of await readPacks(database, sql`TRUE`)) {
      const events = eventsIn(pack);
      if ((await unrefused(database, events)).length === 0)
        await database.run([...setAside(events), ...deletePacks([pack])]);
    }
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
      const [id, definition] = [randomUUID(), { topic: 'orders', type: 'placed' }];
      await database.run([
        ...append([{ id, definition, key, json: '{}', bytes: 2, origin: { source: 'order' } } as never]),
        sql`UPDATE quadrille.outbox SET time = time - ${age} WHERE seq = LAST_INSERT_ID()`,
      ]);
      await moveRefused();
      return id;
    },
    async refuse(eventId, error) {
      const row = (await readPacks(database, sql`TRUE`)).flatMap(eventsIn).find(({ id }) => id === eventId)!;
      await database.run([...recordRefusals([{ row, error }]), sql`UPDATE quadrille.refusals SET retry_at = 1e15`]);
      await moveRefused();
    },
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
