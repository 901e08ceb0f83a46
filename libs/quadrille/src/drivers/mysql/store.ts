import type { Settings } from '../../model/settings.js';
import { SHARDS } from '../../model/shards.js';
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
import { tablesOf } from './application.js';
import { Database } from './database.js';
import { admit } from './jobs/admit.js';
import { claim, heldBehind, nextDue, renew } from './jobs/claim.js';
import { prune } from './jobs/prune.js';
import { insertJobs } from './jobs/write.js';
import { assertMigrated, migrate } from './migrate.js';
import type { Pool } from './mysql2.js';
import { outboxStore } from './outbox/outbox-store.js';
import { poolBeside } from './pools.js';
import { type MysqlSagaStore, sagaStore } from './saga-store.js';
import { heartbeatStore } from './services/heartbeats.js';
import { serviceStore } from './services/register.js';
import { replicaStore } from './services/replicas.js';
import { startStore } from './services/starts.js';
import { tablesWithoutTransactions } from './supported.js';
import { SessionSettings } from './transaction/settings.js';
import type { TransactionContext } from './transaction/transaction.js';

type StoreSettings = Pick<Settings, 'schema' | 'migrate' | 'outboxShards' | 'relay' | 'takeoverAfter' | 'steps'>;

/** One service's tables in MySQL, beside those of its application. */
export class MysqlStore implements Store {
  readonly sagas: MysqlSagaStore;
  readonly jobs: JobStore;
  readonly outbox: OutboxStore;
  readonly starts: StartStore;
  readonly replicas: ReplicaStore;
  readonly heartbeats: HeartbeatStore;
  readonly services: ServiceStore;

  private constructor(
    readonly application: Application<Pool>,
    /** On the store's own pool. */
    readonly database: Database,
    context: Pick<TransactionContext, 'settings' | 'logger' | 'handlerTimeout'>,
  ) {
    this.sagas = sagaStore({ application, database, ...context });
    this.jobs = {
      nextDue: (...args) => nextDue(database, ...args),
      claim: (...args) => claim(database, ...args),
      renew: (...args) => renew(database, ...args),
      heldBehind: (...args) => heldBehind(database, ...args),
      admit: (...args) => admit(database, ...args),
      insert: (jobs) => database.transaction(async (db) => void (await db.run(insertJobs(jobs)))),
    };
    this.outbox = outboxStore(database);
    this.starts = startStore(database);
    this.replicas = replicaStore(database);
    this.heartbeats = heartbeatStore(database);
    this.services = serviceStore(database);
  }

  /** Migrates the tables, or checks their version. */
  static async open(application: Application<Pool>, settings: StoreSettings, logger: Logger): Promise<MysqlStore> {
    const { schema, relay, takeoverAfter } = settings;
    if (relay === 'debezium') {
      throw new TypeError(
        `On MySQL, Quadrille's relay must be "embedded" or "worker": nothing there tells which events Debezium has read.`,
      );
    }
    if (settings.outboxShards !== SHARDS.length) {
      throw new TypeError(`On MySQL, the outbox has ${SHARDS.length} shards. Leave Quadrille's outboxShards out.`);
    }
    const tables = await tablesOf(application, schema, takeoverAfter);
    const database = new Database(
      poolBeside(application.pools[0], backgroundConnections(relay)),
      tables,
      takeoverAfter,
    );
    try {
      await (settings.migrate ? migrate : assertMigrated)(database);
      const warning = await tablesWithoutTransactions(database);
      if (warning) logger.warn(warning);
      const context = { settings: await SessionSettings.permittedOn(database), handlerTimeout: settings.steps.timeout };
      return new MysqlStore(application, database, { ...context, logger });
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  prune(options: PruneOptions, signal?: AbortSignal): Promise<void> {
    return prune(this.database, options, signal);
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
