import pg from 'pg';
import type { StackInfo } from '#stack';

/** Direct access to a stack's databases, which outlasts a restart of Postgres. */
export class Databases {
  readonly urls: StackInfo['databases'];
  private pools = new Map<string, pg.Pool>();

  constructor({ databases }: Pick<StackInfo, 'databases'>) {
    this.urls = databases;
    this.reconnect();
  }

  /** Later queries use new connections, which matters once the address leads to another server. */
  reconnect(): void {
    // The old pools are not ended, which would leave their waiting queries unanswered. Idle connections time out.
    const open = (connectionString: string): pg.Pool =>
      new pg.Pool({ connectionString, max: 2, connectionTimeoutMillis: 30_000 }).on('error', () => undefined);
    this.pools = new Map(Object.entries(this.urls).map(([name, url]) => [name, open(url)]));
  }

  async query<Row extends object>(database: string, sql: string, values?: unknown[]): Promise<Row[]> {
    return (await this.pools.get(database)!.query<Row>(sql, values)).rows;
  }

  async count(database: string, from: string, values?: unknown[]): Promise<number> {
    const [row] = await this.query<{ count: number }>(database, `SELECT count(*)::int FROM ${from}`, values);
    return row!.count;
  }

  async close(): Promise<void> {
    await Promise.all([...this.pools.values()].map((pool) => pool.end()));
  }
}
