import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { describe } from '../../util/errors.js';

/** A Postgres on which throwaway databases are made. */
export class TestServer {
  private readonly created: string[] = [];

  private constructor(
    private readonly admin: pg.Client,
    private readonly url: string,
  ) {}

  /** `option` says where else than in the environment the user can give the URL. */
  static async connect(url = process.env.TEST_POSTGRES_URL, option: string): Promise<TestServer> {
    const fix = `Set TEST_POSTGRES_URL, or ${option}, to the URL of a superuser on a test server.`;
    if (!url || !URL.canParse(url)) throw new Error(`The test kit needs Postgres. ${fix}`);
    const admin = new pg.Client({ connectionString: url, connectionTimeoutMillis: 30_000 });
    try {
      await admin.on('error', () => undefined).connect();
      await admin.query('SET session_replication_role = origin');
    } catch (cause) {
      await admin.end();
      throw new Error(`The test kit cannot use Postgres: ${describe(cause)}. ${fix}`, { cause });
    }
    return new TestServer(admin, url);
  }

  /** Resolves to its URL. */
  async createDatabase(): Promise<string> {
    const name = `quadrille_test_${randomBytes(6).toString('hex')}`;
    await this.admin.query(`CREATE DATABASE ${name}`);
    this.created.push(name);
    await this.admin.query(`ALTER DATABASE ${name} SET synchronous_commit = off; ALTER DATABASE ${name} SET jit = off`);
    return Object.assign(new URL(this.url), { pathname: name }).href;
  }

  /** Drops the databases that it has made. */
  async close(): Promise<void> {
    try {
      for (const name of this.created.splice(0)) await this.admin.query(`DROP DATABASE ${name} WITH (FORCE)`);
    } finally {
      await this.admin.end();
    }
  }
}
