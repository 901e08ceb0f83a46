import pg, { type PoolClient } from 'pg';
import { repeat } from '../periodic.js';

export const QUERY_TIMEOUT = 60_000;
const PING_INTERVAL = 1000;
const PING_TIMEOUT = 4000;

type Connected = (error: Error | undefined, client: PoolClient | undefined, done: () => void) => void;

/** Connections to the console's own database. While that does not answer a ping, statements fail rather than wait. */
export class ArchivePool extends pg.Pool {
  /** Why the last ping failed. */
  trouble?: string;
  private readonly clients = new Set<PoolClient>();
  private readonly pinger: pg.Pool;
  private readonly stopPinging: () => Promise<void>;

  constructor(url: string) {
    const config = { connectionString: url, application_name: 'quadrille-console', keepAlive: true };
    super({ ...config, connectionTimeoutMillis: 10_000, query_timeout: QUERY_TIMEOUT, max: 6 });
    this.pinger = new pg.Pool({
      ...config,
      connectionTimeoutMillis: PING_TIMEOUT,
      query_timeout: PING_TIMEOUT,
      max: 1,
    });
    // A pool drops a broken connection, and the next statement on it reports the error.
    for (const pool of [this, this.pinger])
      pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
    this.on('connect', (client) => this.clients.add(client)).on('remove', (client) => this.clients.delete(client));
    this.stopPinging = repeat('ping the archive', PING_INTERVAL, () => this.ping());
  }

  override connect(): Promise<PoolClient>;
  override connect(callback: Connected): void;
  override connect(callback?: Connected): Promise<PoolClient> | void {
    if (this.trouble === undefined) return callback ? super.connect(callback) : super.connect();
    const error = Object.assign(new Error(`The console’s own database cannot be read: ${this.trouble}.`), {
      code: '08006', // Postgres's connection_failure
    });
    return callback ? callback(error, undefined, ignore) : Promise.reject(error);
  }

  override async end(): Promise<void> {
    await Promise.all([this.stopPinging().then(() => this.pinger.end()), super.end()]);
  }

  private async ping(): Promise<void> {
    try {
      await this.pinger.query('SELECT');
      this.trouble = undefined;
    } catch (error) {
      const { message, code } = error as NodeJS.ErrnoException;
      const isSilent = /timeout/i.test(message);
      this.trouble = isSilent ? 'it does not answer' : message || code;
      if (isSilent) for (const client of this.clients) client.connection.stream.destroy();
    }
  }
}

function ignore(): void {}
