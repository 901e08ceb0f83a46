import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { PostgresAdminStore } from '../../../libs/quadrille/src/drivers/postgres/admin/admin-store.js';
import { insertJobs } from '../../../libs/quadrille/src/drivers/postgres/jobs/write.js';
import { migrationSql } from '../../../libs/quadrille/src/drivers/postgres/migrate.js';
import { postgresRepairStore } from '../../../libs/quadrille/src/drivers/postgres/repairs/store.js';
import { lockSaga } from '../../../libs/quadrille/src/drivers/postgres/sagas/lock.js';
import { inSchema, LOCK_SPACE } from '../../../libs/quadrille/src/drivers/postgres/schema.js';
import { inTransaction, type Sql, sqlOnPool } from '../../../libs/quadrille/src/drivers/postgres/sql.js';
import type { NewJob } from '../../../libs/quadrille/src/model/jobs.js';
import type { Registration } from '../../../libs/quadrille/src/model/registration.js';
import type { AdminStore, EventReference } from '../../../libs/quadrille/src/ports/admin-store.js';
import type { RepairStore } from '../../../libs/quadrille/src/ports/repair-store.js';
import { suite } from '../../support/dialect.js';
import { createDatabase } from '../../support/servers.js';
import { mysqlFixtures } from './mysql-admin-fixture.js';

const TIMEOUT = 30_000;
const LIMITS = { statement: TIMEOUT, lockWait: 0, idleTimeout: TIMEOUT };

/** Stands in for a service and its relay, for the admin store's conformance suite. Each kind of database has one. */
export interface AdminFixture {
  readonly store: AdminStore;
  readonly repairs: RepairStore;
  register(service: string, registration: Registration): Promise<unknown>;
  jobs(jobs: NewJob[]): Promise<unknown>;
  /** Puts `{}` in the outbox, as a `placed` for the topic `orders`, `age` ms ago. Resolves to its id. */
  emit(key: string, age?: number): Promise<string>;
  refuse(eventId: string, error: string): Promise<unknown>;
  receive(event: EventReference): Promise<unknown>;
  mark(sagaId: string, steps: { done: string[]; undone: string[] }): Promise<unknown>;
  /** Stores the job under its saga's lock, and resolves to a function that commits. */
  beginStoring(job: NewJob): Promise<() => Promise<void>>;
  /** Takes a shard as a relay does, and resolves to a function that lets it go. */
  beginPublishing(shard: number): Promise<() => Promise<void>>;
}

export interface AdminFixtures {
  /** On empty tables. */
  fresh(): Promise<AdminFixture>;
  /** A store whose tables do not exist. */
  bare(): AdminStore;
  close(): Promise<void>;
}

export const DATABASES = suite.dialect === 'mysql' ? { MySQL: mysqlFixtures } : { Postgres: postgresFixtures };

/** One database, with a schema for each test. */
async function postgresFixtures(): Promise<AdminFixtures> {
  const pool = new pg.Pool({ connectionString: await createDatabase() });
  let count = 0;
  return {
    async fresh() {
      const schema = `service_${++count}`;
      await pool.query(migrationSql(0, schema));
      return fixtureOn(inSchema(pool, schema));
    },
    bare: () => new PostgresAdminStore(pool),
    close: () => pool.end(),
  };
}

function fixtureOn(pool: pg.Pool): AdminFixture {
  const sql = sqlOnPool(pool, TIMEOUT);

  async function leaveOpen(work: (sql: Sql) => Promise<unknown>): Promise<() => Promise<void>> {
    const [worked, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const committed = inTransaction(pool, TIMEOUT, async (own) => {
      await work(own);
      worked.resolve();
      await released.promise;
    });
    await Promise.race([worked.promise, committed]);
    return () => {
      released.resolve();
      return committed;
    };
  }

  return {
    store: new PostgresAdminStore(pool),
    repairs: postgresRepairStore(pool),
    register: (service, { relay, groups, prefix }) =>
      sql(
        `INSERT INTO quadrille.services (name, relay, groups, prefix) VALUES ($1, $2, $3, $4)
         ON CONFLICT (name) DO UPDATE SET relay = $2, groups = $3, prefix = $4`,
        [service, relay, JSON.stringify(groups), prefix],
      ),
    jobs: (jobs) => insertJobs(sql, jobs),
    async emit(key, age = 0) {
      const id = randomUUID();
      await sql(
        `INSERT INTO quadrille.outbox (id, aggregateid, time, aggregatetype, type, payload, size, shard, source)
         VALUES ($1, $2, quadrille.now() - $3 * interval '1 ms', 'orders', 'placed', '{}', 2, 0, 'order')`,
        [id, key, age],
      );
      return id;
    },
    refuse: (eventId, error) =>
      sql(
        `INSERT INTO quadrille.refusals (topic, key, shard, event_id, error, retry_at)
         SELECT aggregatetype, aggregateid, shard, id, $2, 'infinity' FROM quadrille.outbox WHERE id = $1`,
        [eventId, error],
      ),
    receive: ({ id, source }) => sql('INSERT INTO quadrille.inbox (id, source) VALUES ($1, $2)', [id, source]),
    mark: (sagaId, { done, undone }) =>
      sql(`INSERT INTO quadrille.marks (saga_id, saga, done, undone, ended) VALUES ($1, 'checkout', $2, $3, false)`, [
        sagaId,
        done,
        undone,
      ]),
    beginStoring: (job) => leaveOpen((own) => lockSaga(own, job.sagaId, LIMITS).then(() => insertJobs(own, [job]))),
    beginPublishing: (shard) => leaveOpen((own) => own(`SELECT pg_advisory_xact_lock(${LOCK_SPACE}, $1)`, [shard])),
  };
}
