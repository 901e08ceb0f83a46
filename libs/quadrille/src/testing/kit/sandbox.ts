import { AsyncLocalStorage } from 'node:async_hooks';
import pg from 'pg';
import { configPackageOf } from '../../nest/config-package.js';
import { type Address, confineMysql } from './mysql/sandbox.js';

const current = new AsyncLocalStorage<Sandbox>();
let installed: Promise<void> | undefined;
let hasConfinedMysql = false;

/**
 * Keeps one service's code on the databases that were made for it. It works below any ORM, since by the time a data
 * source can be looked at, `synchronize` and `migrationsRun` have written to it. It follows the async context, so it
 * also holds for a connection that is tried after start-up has failed, and does not hold for the test's own.
 */
export class Sandbox {
  private readonly refused = Promise.withResolvers<never>();
  private readonly urls: URL[] = [];
  private variables = new Map<string, string>();
  private isBuilt = false;
  private hasFailed = false;

  private constructor(
    private readonly isAllowed: (database: string) => boolean,
    private readonly confinesMysql: boolean,
  ) {
    this.refused.promise.catch(() => undefined);
  }

  /** `isAllowed` is asked about the databases that are not the service's own. A system on Postgres alone may use MySQL as it likes. */
  static async create(isAllowed: (database: string) => boolean, confinesMysql: boolean): Promise<Sandbox> {
    if (confinesMysql && !hasConfinedMysql) Sandbox.installForMysql();
    await (installed ??= Sandbox.install());
    return new Sandbox(isAllowed, confinesMysql);
  }

  static outside<T>(work: () => T): T {
    return current.exit(work);
  }

  /** Gives the service a database. */
  add(url: string): void {
    this.urls.push(new URL(url));
  }

  run<T>(work: () => T): T {
    return current.run(this, work);
  }

  /** Runs a part of start-up. It rejects at the first wrong database, even if the service would try again. */
  start<T>(work: () => T | Promise<T>): Promise<T> {
    return Promise.race([this.refused.promise, this.run(work)]).catch((error: unknown) => {
      this.hasFailed = true;
      throw error;
    });
  }

  /** Call once the providers exist. */
  built(): void {
    this.isBuilt = true;
  }

  /** Notes the variables that now point at the service's databases, as a whole URL or as a part of one. */
  readEnvironment(): void {
    const parts = this.urls.flatMap(({ hostname, port, username, password }) =>
      [hostname, port, username, password].map(decodeURIComponent),
    );
    const pointing = Object.entries(process.env).filter(
      ([, value]) => value && (parts.includes(value) || this.mentionsDatabase(value)),
    );
    this.variables = new Map(pointing as [string, string][]);
  }

  private mentionsDatabase(text: string): boolean {
    return this.urls.some((url) => text.includes(nameOf(url)));
  }

  /** Start-up has failed already. Given an error, TypeOrmModule would go on trying for half a minute. */
  private abandons(error?: Error): boolean {
    return !this.isBuilt && (error !== undefined || this.hasFailed);
  }

  private wrongDatabase({ database = '', host, port }: Address): Error | undefined {
    if (this.urls.some((url) => nameOf(url) === database) || this.isAllowed(database)) return undefined;
    const error = new Error(
      `it tried to use the database ${database} at ${host}:${port}, and was stopped before it sent anything. ` +
        `Make it use the databaseUrl that it is given. If it reads its settings as it is imported, set them and then ` +
        `import it, both in its function. For a second database, use fakeDatabase or "allowedDatabases".`,
    );
    this.refused.reject(error);
    return error;
  }

  private static installForMysql(): void {
    confineMysql((address) => {
      const sandbox = current.getStore();
      if (!sandbox?.confinesMysql) return { isAbandoned: false };
      const error = sandbox.wrongDatabase(address);
      return { error, isAbandoned: sandbox.abandons(error) };
    });
    hasConfinedMysql = true;
  }

  private static async install(): Promise<void> {
    type Method = (this: pg.Client, ...args: unknown[]) => unknown;
    const client = pg.Client.prototype as unknown as Record<'connect' | 'query', Method>;
    const { connect, query } = client;

    client.connect = function (...args): unknown {
      const sandbox = current.getStore();
      const error = sandbox?.wrongDatabase(this);
      // Nobody closes the connections of an application that fails to build, so they end when their database is dropped.
      if (sandbox?.isBuilt === false) this.on('error', () => undefined);
      const isAbandoned = sandbox?.abandons(error) === true;
      if (!error && !isAbandoned) return connect.apply(this, args);
      const outcome = new Promise<never>((_, reject) => error && !isAbandoned && reject(error));
      const [callback] = args as [((error: unknown) => void)?];
      return callback ? void outcome.catch(callback) : outcome;
    };

    // For a connection that was open before the service started.
    client.query = function (...args): unknown {
      const error = current.getStore()?.wrongDatabase(this);
      if (error) throw error;
      return query.apply(this, args);
    };

    // A ConfigModule that validates keeps the environment as it was at import, before these databases existed.
    const config = (await configPackageOf(process.cwd()))?.ConfigService.prototype;
    if (!config) return;
    const { get } = config;
    config.get = function (key, ...rest): unknown {
      const value = get.call(this, key, ...rest);
      const sandbox = current.getStore();
      const now = sandbox?.variables.get(key as string);
      if (now === undefined || (typeof value !== 'string' && typeof value !== 'number')) return value;
      if (typeof value === 'number') return Number(now);
      // A validator that did see this variable may have changed it.
      return sandbox?.mentionsDatabase(value) ? value : now;
    };
  }
}

function nameOf(url: URL): string {
  return url.pathname.slice(1);
}
