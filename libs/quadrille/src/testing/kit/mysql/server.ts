import { errnoOf } from '../../../drivers/mysql/faults.js';
import { sql } from '../../../drivers/mysql/fragment.js';
import { assertSupported } from '../../../drivers/mysql/supported.js';
import { describe } from '../../../util/errors.js';
import { nameOf, newDatabaseName, type TestServer, urlOf } from '../dialect.js';
import type { Statement } from '../statements.js';
import { copyDatabase } from './copy.js';
import { KitSession, raw } from './session.js';

const OWN_SERVER = `Or give a service "dialect: 'mysql'" in quadrille.config.ts, and "npx quadrille dev --no-kafka --" starts one.`;

export class MysqlServer implements TestServer {
  private readonly created = new Set<string>();

  private constructor(
    private readonly admin: KitSession,
    private readonly url: string,
  ) {}

  /** `option` says where else than in the environment the user can give the URL. */
  static async connect(url = process.env.TEST_MYSQL_URL, option: string): Promise<MysqlServer> {
    const fix = `Set TEST_MYSQL_URL, or ${option}, to the URL of root on a test server.`;
    if (!url || !URL.canParse(url)) throw new Error(`The test kit needs MySQL. ${fix} ${OWN_SERVER}`);
    let admin: KitSession | undefined;
    try {
      await assertSupported((admin = await KitSession.open(url)));
      const { isOn } = await admin.row<{ isOn: number }>(sql`SELECT @@performance_schema AS isOn`);
      if (!isOn) throw new Error('its performance_schema is off, which tells who waits for a lock');
      return new MysqlServer(admin, url);
    } catch (cause) {
      await admin?.close();
      throw new Error(`The test kit cannot use MySQL: ${describe(cause).replace(/\.$/, '')}. ${fix}`, { cause });
    }
  }

  async createDatabase(template?: string): Promise<string> {
    const name = newDatabaseName();
    await this.admin.run([sql`CREATE DATABASE ${raw(name)}`]);
    this.created.add(name);
    if (template) await copyDatabase(template, urlOf(this.url, name));
    return urlOf(this.url, name);
  }

  /**
   * Only a lock whose holder is idle counts. InnoDB ends a deadlock by itself, at once, and until it has, neither of
   * the two is. The idle sessions are listed first, since one that is rolling back becomes idle after it has let go.
   */
  async isBlocked({ session, text, lock }: Statement): Promise<boolean> {
    const [, named, rows] = await this.admin.run([
      sql`SET @idle = (SELECT JSON_ARRAYAGG(thread_id) FROM performance_schema.threads WHERE processlist_command = 'Sleep')`,
      sql`SELECT 1 FROM DUAL WHERE IS_USED_LOCK(${lock && text.includes(lock) ? lock : '-'}) <> ${session}`,
      sql`SELECT 1 FROM performance_schema.data_lock_waits
        WHERE requesting_thread_id = PS_THREAD_ID(${session}) AND blocking_thread_id MEMBER OF (@idle)`,
    ]);
    return named!.rows.length + rows!.rows.length > 0;
  }

  async cancel({ session }: Statement): Promise<void> {
    await this.admin.run([sql`KILL QUERY ${session}`]);
  }

  async disconnect(url: string): Promise<void> {
    const sessions = await this.admin.rows<{ id: number }>(
      sql`SELECT processlist_id AS id FROM performance_schema.threads WHERE processlist_db = ${nameOf(url)} AND type = 'FOREGROUND'
        AND processlist_id <> CONNECTION_ID()`,
    );
    for (const { id } of sessions) {
      await this.admin.run([sql`KILL CONNECTION ${id}`]).catch((error: unknown) => {
        if (!errnoOf(error)) throw error; // Otherwise it has just gone by itself.
      });
    }
  }

  async drop(url: string): Promise<void> {
    if (!this.created.delete(nameOf(url))) return;
    await this.disconnect(url);
    await this.admin.run([sql`DROP DATABASE ${raw(nameOf(url))}`]);
  }

  async close(): Promise<void> {
    try {
      for (const name of this.created) await this.drop(urlOf(this.url, name));
    } finally {
      await this.admin.close();
    }
  }
}
