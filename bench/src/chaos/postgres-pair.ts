import pg from 'pg';
import { makeStandby, type Postgres, startPostgres, type Supervisor } from '#stack';
import { until } from '../harness/measure.js';
import type { Wiring } from './wiring.js';

const SETTINGS = {
  synchronous_standby_names: '*',
  // Requests that read on the standby then see all that was acknowledged, so no wrong answer can be put down to its lag.
  synchronous_commit: 'remote_apply',
  hot_standby_feedback: 'on',
  max_standby_streaming_delay: '1s',
  wal_keep_size: '2GB',
  wal_retrieve_retry_interval: '200ms',
  // After a crash Postgres would sync its thousands of files one by one.
  ...(process.platform === 'linux' && { recovery_init_sync_method: 'syncfs' }),
};

const READ_ONLY_ERROR = /\[(\d+)\] ERROR: +cannot execute .* (?:in a read-only transaction|during recovery)/;

/** A primary and its synchronous standby, behind one address. */
export class PostgresPair {
  /** How many statements a server has refused because it was read-only, by the connection's process id. */
  readonly refusals = new Map<string, number>();

  private constructor(
    public primary: Postgres,
    public standby: Postgres,
    private readonly wiring: Wiring,
  ) {}

  static async start(supervisor: Supervisor, wiring: Wiring): Promise<PostgresPair> {
    const primary = await startPostgres(supervisor, { settings: SETTINGS });
    const standby = await startPostgres(supervisor, {
      settings: SETTINGS,
      name: 'postgres-2',
      seed: (data) => makeStandby(data, primary),
    });
    const pair = new PostgresPair(primary, standby, wiring);
    supervisor.on('line', (name, line) => {
      const pid = name === pair.standby.name && READ_ONLY_ERROR.exec(line)?.[1];
      if (pid) pair.refusals.set(pid, (pair.refusals.get(pid) ?? 0) + 1);
    });
    pair.pointAddressAtPrimary();
    return pair;
  }

  /** The superuser's, at the address that the services use. */
  get url(): string {
    return Object.assign(new URL(this.primary.url), { port: String(this.wiring.postgres.port) }).href;
  }

  /** Kills the primary, promotes the standby, and brings the dead server back as a standby. The address is not moved. */
  async failOver(): Promise<void> {
    const { primary, standby } = this;
    // A primary that has just recovered from a crash shows commits that the standby may lack. This commit waits for them.
    await query(primary, `COMMENT ON DATABASE postgres IS 'about to fail over'`);
    await until(
      async () => (await query(primary, `SELECT FROM pg_stat_replication WHERE sync_state = 'sync'`)).length > 0,
    );
    await primary.kill();
    const [answer] = await query<{ promoted: boolean }>(standby, 'SELECT pg_promote(true, 300) AS promoted');
    if (!answer?.promoted) throw new Error(`${standby.name} was not promoted within five minutes.`);
    [this.primary, this.standby] = [standby, primary];
    await makeStandby(primary.dataFolder, standby);
    await primary.start();
  }

  /** As with a change in DNS, connections that are open stay where they are. */
  pointAddressAtPrimary(): void {
    this.wiring.leadToPostgres(portOf(this.primary));
  }

  /** The `application_name` of each client's connection to the standby. */
  async clientsOfStandby(): Promise<string[]> {
    const sql = `SELECT application_name AS name FROM pg_stat_activity
      WHERE backend_type = 'client backend' AND application_name <> '' AND pg_is_in_recovery()`;
    return (await query<{ name: string }>(this.standby, sql)).map(({ name }) => name);
  }

  async createDatabase(name: string): Promise<string> {
    await query(this.primary, `CREATE DATABASE ${name}`);
    return new URL(name, this.url).href;
  }
}

export function portOf({ url }: Postgres): number {
  return Number(new URL(url).port);
}

async function query<Row extends object>({ url }: Postgres, sql: string): Promise<Row[]> {
  const client = new pg.Client(url);
  try {
    await client.on('error', () => undefined).connect();
    return (await client.query<Row>(sql)).rows;
  } finally {
    await client.end();
  }
}
