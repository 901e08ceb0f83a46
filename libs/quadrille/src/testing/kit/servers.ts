import { type Dialect, dialectOf } from '../../model/dialect.js';
import type { TestServer } from './dialect.js';
import { MysqlServer } from './mysql/server.js';
import { PostgresServer } from './postgres/server.js';

/** The test servers of both kinds. It connects to each when that is first needed. */
export class TestServers {
  private readonly connected = new Map<Dialect, Promise<TestServer>>();

  /** `where` says where else than in the environment the user can give the URLs. */
  constructor(
    private readonly urls: Partial<Record<Dialect, string>>,
    private readonly where: string,
  ) {}

  of(dialect: Dialect): Promise<TestServer> {
    const kind = dialect === 'mysql' ? MysqlServer : PostgresServer;
    const server = this.connected.get(dialect) ?? kind.connect(this.urls[dialect], `"${dialect}" in ${this.where}`);
    this.connected.set(dialect, server);
    return server;
  }

  /** The one that has this database. */
  holding(url: string): Promise<TestServer> {
    return this.of(dialectOf(url));
  }

  async close(): Promise<void> {
    const servers = await Promise.allSettled(this.connected.values());
    await Promise.all(servers.flatMap((server) => (server.status === 'fulfilled' ? [server.value.close()] : [])));
  }
}
