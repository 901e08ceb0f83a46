import type { Supervisor } from '../processes/supervisor.js';
import { type MysqlOptions, startMysql } from '../servers/mysql.js';
import { SetupError } from '../setup-error.js';
import { mysqlDatabaseOf } from './settings.js';

/** The MySQL of `quadrille dev`, which starts when a service first needs it. */
export class MysqlOnDemand {
  private url?: string;

  constructor(
    private readonly supervisor: Supervisor,
    private readonly options: MysqlOptions,
  ) {}

  /** Makes the databases that these services lack. Gives root's URL, if MySQL is running. */
  async provide(services: readonly string[]): Promise<string | undefined> {
    if (services.length === 0) return this.url;
    const { createConnection } = await import('mysql2/promise').catch(() => {
      throw new SetupError(`${services[0]} is on MySQL, which needs the package mysql2: run "npm install mysql2".`);
    });
    if (!this.url) this.supervisor.emit('progress', 'Starting MySQL');
    this.url ??= (await startMysql(this.supervisor, this.options)).url;
    const admin = await createConnection({ uri: this.url, connectTimeout: 30_000 });
    try {
      for (const service of services) {
        await admin.query(`CREATE DATABASE IF NOT EXISTS \`${mysqlDatabaseOf(service)}\``);
      }
    } finally {
      await admin.end();
    }
    return this.url;
  }
}
