import pg from 'pg';
import { describe } from '../../../util/errors.js';
import { nameOf, newDatabaseName, type TestServer, urlOf } from '../dialect.js';
import type { Statement } from '../statements.js';

const OWN_SERVER = 'Or put "npx quadrille dev --no-kafka --" before your command, which starts one.';

/** The simulator finds a deadlock at once, and has to be the one who ends it. */
const SETTINGS = ['synchronous_commit = off', 'jit = off', "deadlock_timeout = '10s'"];

export class PostgresServer implements TestServer {
  private readonly created = new Set<string>();

  private constructor(
    private readonly admin: pg.Client,
    private readonly url: string,
  ) {}

  /** `option` says where else than in the environment the user can give the URL. */
  static async connect(url = process.env.TEST_POSTGRES_URL, option: string): Promise<PostgresServer> {
    const fix = `Set TEST_POSTGRES_URL, or ${option}, to the URL of a superuser on a test server.`;
    if (!url || !URL.canParse(url)) throw new Error(`The test kit needs Postgres. ${fix} ${OWN_SERVER}`);
    const admin = new pg.Client({ connectionString: url, connectionTimeoutMillis: 30_000 });
    try {
      await admin.on('error', () => undefined).connect();
      await admin.query('SET session_replication_role = origin');
    } catch (cause) {
      await admin.end();
      throw new Error(`The test kit cannot use Postgres: ${describe(cause)}. ${fix}`, { cause });
    }
    return new PostgresServer(admin, url);
  }

  async createDatabase(template?: string): Promise<string> {
    const name = newDatabaseName();
    await this.admin.query(`CREATE DATABASE ${name}${template ? ` TEMPLATE ${nameOf(template)}` : ''}`);
    this.created.add(name);
    await this.admin.query(SETTINGS.map((setting) => `ALTER DATABASE ${name} SET ${setting}`).join('; '));
    return urlOf(this.url, name);
  }

  async isBlocked({ session }: Statement): Promise<boolean> {
    const { rowCount } = await this.admin.query('SELECT FROM unnest(pg_blocking_pids($1))', [session]);
    return rowCount !== 0;
  }

  async cancel({ session }: Statement): Promise<void> {
    await this.admin.query('SELECT pg_cancel_backend($1)', [session]);
  }

  async disconnect(url: string): Promise<void> {
    await this.admin.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1', [nameOf(url)]);
  }

  async drop(url: string): Promise<void> {
    if (this.created.delete(nameOf(url))) await this.admin.query(`DROP DATABASE ${nameOf(url)} WITH (FORCE)`);
  }

  async close(): Promise<void> {
    try {
      for (const name of this.created) await this.drop(urlOf(this.url, name));
    } finally {
      await this.admin.end();
    }
  }
}
