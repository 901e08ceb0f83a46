import { randomBytes } from 'node:crypto';
import { type Admin, Kafka, logLevel } from 'kafkajs';
import { createPool } from 'mysql2/promise';
import pg from 'pg';
import type { Dialect } from 'quadrille/config';
import { startKafka, startMysql, startPostgres, Supervisor } from '#stack';
import { until } from './measure.js';
import { printStatements, TRACK_STATEMENTS } from './statements.js';

export interface Database {
  readonly url: string;
  run(sql: string, values?: unknown[]): Promise<unknown>;
  /** The first column of the first row, as a number. */
  number(sql: string): Promise<number>;
}

export interface PostgresDatabase extends Database {
  readonly pool: pg.Pool;
}

/** For a benchmark that runs only on Postgres. */
export function poolOf(database: Database): pg.Pool {
  return (database as PostgresDatabase).pool;
}

/** With as much memory and log as Postgres. Both the redo log and the binary log are flushed at each commit, as by default. */
const MYSQL_SETTINGS = { 'innodb-buffer-pool-size': '1G', 'innodb-redo-log-capacity': '2G' };

/** The databases and Kafka that all contenders of one benchmark share, with durable commits and their full JIT. */
export class Lab {
  readonly kafka: Kafka;
  readonly admin: Admin;
  private readonly cleanUps: (() => unknown)[] = [];

  private mysqlUrl?: string;

  private constructor(
    readonly supervisor: Supervisor,
    private readonly postgresUrl: string,
    readonly brokers: string[],
  ) {
    this.kafka = new Kafka({ brokers, logLevel: logLevel.NOTHING });
    this.admin = this.kafka.admin();
  }

  static async use<T>(work: (lab: Lab) => Promise<T>, brokers = 1): Promise<T> {
    const supervisor = await Supervisor.open();
    const interrupt = (): void => void supervisor.close().then(() => process.exit(130));
    process.once('SIGINT', interrupt);
    supervisor.on('progress', (message) => console.error(message));
    let lab: Lab | undefined;
    try {
      const settings = { wal_level: 'logical', wal_sender_timeout: 0, max_wal_size: '8GB', shared_buffers: '1GB' };
      const [postgres, kafka] = await Promise.all([
        startPostgres(supervisor, { settings: { ...settings, ...(process.env.BENCH_PROFILE && TRACK_STATEMENTS) } }),
        startKafka(supervisor, { brokers, jvmOptions: ['-XX:+UseG1GC', '-XX:MaxGCPauseMillis=20'] }),
      ]);
      lab = new Lab(supervisor, postgres.url, kafka.brokers);
      await lab.admin.connect();
      return await work(lab);
    } finally {
      process.off('SIGINT', interrupt);
      await lab?.clear();
      await lab?.admin.disconnect();
      await supervisor.close();
    }
  }

  defer(cleanUp: () => unknown): void {
    this.cleanUps.push(cleanUp);
  }

  /** Removes a contender's processes and databases, so that they cost the next one nothing. */
  async clear(): Promise<void> {
    if (process.env.BENCH_PROFILE && this.cleanUps.length > 0) await printStatements(this.postgresUrl);
    for (const cleanUp of this.cleanUps.splice(0).reverse()) await cleanUp();
  }

  databaseOn(dialect: Dialect = 'postgres'): Promise<Database> {
    return dialect === 'mysql' ? this.createMysqlDatabase() : this.createDatabase();
  }

  async createDatabase(): Promise<PostgresDatabase> {
    const name = `bench_${randomBytes(4).toString('hex')}`;
    await this.administer(`CREATE DATABASE ${name}`);
    const { href: url } = new URL(name, this.postgresUrl);
    const pool = new pg.Pool({ connectionString: url }).on('error', () => undefined);
    const database: PostgresDatabase = {
      url,
      pool,
      run: (sql, values) => pool.query(sql, values),
      number: async (sql) => Number((await pool.query<unknown[]>({ text: sql, rowMode: 'array' })).rows[0]?.[0] ?? 0),
    };
    this.defer(async () => {
      const slots = 'FROM pg_replication_slots WHERE database = current_database()';
      await until(async () => (await database.number(`SELECT count(pg_terminate_backend(active_pid)) ${slots}`)) === 0);
      await pool.end();
      await this.administer(`DROP DATABASE ${name} WITH (FORCE)`);
    });
    return database;
  }

  /** Creates topics of 4 partitions under a new prefix, and returns the prefix. */
  async createTopics(...names: string[]): Promise<string> {
    const prefix = `${randomBytes(4).toString('hex')}.`;
    const topics = names.map((name) => ({ topic: prefix + name, numPartitions: 4 }));
    await this.admin.createTopics({ topics, waitForLeaders: false });
    for (const { topic } of topics)
      await until(() =>
        this.size(topic).then(
          () => true,
          () => false,
        ),
      );
    this.defer(() => this.admin.deleteTopics({ topics: topics.map(({ topic }) => topic) }));
    return prefix;
  }

  async size(topic: string): Promise<number> {
    return (await this.admin.fetchTopicOffsets(topic)).reduce((sum, { high }) => sum + Number(high), 0);
  }

  async administer(sql: string): Promise<void> {
    const client = new pg.Client(this.postgresUrl);
    await client.connect();
    await client.query(sql).finally(() => client.end());
  }

  private async createMysqlDatabase(): Promise<Database> {
    this.mysqlUrl ??= (await startMysql(this.supervisor, { settings: MYSQL_SETTINGS })).url;
    const name = `bench_${randomBytes(4).toString('hex')}`;
    const admin = createPool(this.mysqlUrl);
    await admin.query(`CREATE DATABASE ${name}`);
    const { href: url } = new URL(name, this.mysqlUrl);
    const pool = createPool({ uri: url, rowsAsArray: true });
    this.defer(async () => {
      await pool.end();
      await admin.query(`DROP DATABASE ${name}`).finally(() => admin.end());
    });
    return {
      url,
      run: (sql, values) => pool.query(sql, values),
      number: async (sql) => Number(((await pool.query(sql))[0] as unknown as unknown[][])[0]?.[0] ?? 0),
    };
  }
}
