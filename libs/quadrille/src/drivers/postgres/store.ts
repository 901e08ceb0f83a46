import type { Pool } from 'pg';
import type { Settings } from '../../model/settings.js';
import type { OutboxStore } from '../../ports/outbox-store.js';
import type {
  HeartbeatStore,
  JobStore,
  PruneOptions,
  ReplicaStore,
  ServiceStore,
  StartStore,
  Store,
} from '../../ports/store.js';
import type { Logger } from '../../util/logger.js';
import type { Application } from '../lending/session.js';
import { backgroundConnections } from '../sql/background.js';
import { backgroundPool } from './application.js';
import { admit } from './jobs/admit.js';
import { claim, heldBehind, nextDue, renew } from './jobs/claim.js';
import { prune } from './jobs/prune.js';
import { insertJobs } from './jobs/write.js';
import { assertMigrated, migrate } from './migrate.js';
import { Notifier } from './outbox/notify.js';
import { outboxStore } from './outbox/outbox-store.js';
import { growShards } from './outbox/shards.js';
import { PostgresSagaStore } from './saga-store.js';
import { inSchema } from './schema.js';
import { heartbeatStore } from './services/heartbeats.js';
import { serviceStore } from './services/register.js';
import { replicaStore } from './services/replicas.js';
import { startStore } from './services/starts.js';
import { preparedOnPool, type Sql, sqlOnPool } from './sql.js';
import { Routines } from './transaction/routines.js';

export type StoreSettings = Pick<
  Settings,
  'schema' | 'migrate' | 'preparedStatements' | 'outboxShards' | 'relay' | 'takeoverAfter' | 'steps'
>;

/** One service's tables in Postgres, beside those of its application. */
export class PostgresStore implements Store {
  readonly sagas: PostgresSagaStore;
  readonly jobs: JobStore;
  readonly outbox: OutboxStore;
  readonly starts: StartStore;
  readonly replicas: ReplicaStore;
  readonly heartbeats: HeartbeatStore;
  readonly services: ServiceStore;
  /** On the store's own pool. */
  readonly sql: Sql;
  private closed?: Promise<void>;

  private constructor(
    readonly application: Application<Pool>,
    readonly pool: Pool,
    { schema, preparedStatements, relay, takeoverAfter, steps }: StoreSettings,
    logger: Logger,
  ) {
    const sql = (this.sql = sqlOnPool(pool, takeoverAfter));
    const prepared = preparedOnPool(pool, takeoverAfter);
    const notifier = new Notifier(prepared);
    this.sagas = new PostgresSagaStore(
      {
        application,
        schema,
        routines: new Routines(),
        logger,
        handlerTimeout: steps.timeout,
        prepare: preparedStatements,
        notifier: relay === 'worker' ? notifier : undefined,
      },
      sql,
    );
    this.jobs = {
      nextDue: (...args) => nextDue(prepared, ...args),
      claim: (...args) => claim(prepared, ...args),
      renew: (...args) => renew(prepared, ...args),
      heldBehind: (...args) => heldBehind(prepared, ...args),
      admit: (...args) => admit(sql, ...args),
      insert: (jobs) => insertJobs(sql, jobs),
    };
    this.outbox = outboxStore(pool, takeoverAfter, notifier);
    this.starts = startStore(sql);
    this.replicas = replicaStore(sql);
    this.heartbeats = heartbeatStore(sql);
    this.services = serviceStore(pool, sql);
  }

  /** Migrates the schema, or checks its version. */
  static async open(application: Application<Pool>, settings: StoreSettings, logger: Logger): Promise<PostgresStore> {
    const pool = backgroundPool(application.pools[0], backgroundConnections(settings.relay));
    const store = new PostgresStore(application, inSchema(pool, settings.schema), settings, logger);
    try {
      await (settings.migrate ? migrate : assertMigrated)(store.pool);
      await growShards(store.pool, settings.outboxShards, settings.migrate);
      return store;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  prune(options: PruneOptions, signal?: AbortSignal): Promise<void> {
    return prune(this.sql, options, signal);
  }

  close(): Promise<void> {
    return (this.closed ??= this.pool.end());
  }
}
