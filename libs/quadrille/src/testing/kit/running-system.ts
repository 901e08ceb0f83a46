import { randomBytes } from 'node:crypto';
import pg from 'pg';
import type { OutgoingMessage } from '../../model/messages.js';
import { describe } from '../../util/errors.js';
import { MemoryBroker } from '../../drivers/memory/memory-broker.js';
import { Database } from './parts/database.js';
import { Fake } from './parts/fake.js';
import type { Part } from './parts/part.js';
import { ServiceDatabase } from './parts/service-database.js';
import { Sandbox } from './sandbox.js';
import { Service } from './service.js';
import type { ServiceKit, SystemDefinition } from './system.js';

/** What user code has been seen to do. */
export interface Notes {
  /** The handlers that were called, as `Class.method`. */
  readonly ran: string[];
  /** Events that a test or an action published in another service's stead. */
  readonly published: OutgoingMessage[];
  /** The first thing that a handler threw. */
  thrown?: { readonly error: unknown };
  escape?: Error;
  readEvents?: boolean;
}

/** The running services of a system, with their databases and fakes. */
export class RunningSystem {
  readonly broker = new MemoryBroker();
  readonly services: Service[] = [];
  readonly databases = new Map<string, Database>();
  readonly parts: Part[] = [];
  notes: Notes = { ran: [], published: [] };
  private readonly created: string[] = [];

  private constructor(
    readonly system: SystemDefinition,
    private readonly admin: pg.Client,
    private readonly postgres: string,
  ) {}

  static async open(system: SystemDefinition): Promise<RunningSystem> {
    const postgres = system.postgres ?? process.env.TEST_POSTGRES_URL;
    const fix = 'Set TEST_POSTGRES_URL, or "postgres" in defineSystem, to the URL of a superuser on a test server.';
    if (!postgres || !URL.canParse(postgres)) throw new Error(`The test kit needs Postgres. ${fix}`);
    const admin = new pg.Client({ connectionString: postgres, connectionTimeoutMillis: 30_000 });
    const running = new RunningSystem(system, admin, postgres);
    try {
      await admin.on('error', () => undefined).connect();
      await admin.query('SET session_replication_role = origin');
    } catch (cause) {
      await admin.end();
      throw new Error(`The test kit cannot use Postgres: ${describe(cause)}. ${fix}`, { cause });
    }
    try {
      for (const name of Object.keys(system.services)) await running.add(name);
      await Promise.all([...running.databases.values()].map((database) => database.open()));
      return running;
    } catch (error) {
      await running.close();
      throw error;
    }
  }

  /** Returns the notes so far, and starts new ones. */
  takeNotes(): Notes {
    const { notes } = this;
    this.notes = { ran: [], published: [] };
    return notes;
  }

  async close(): Promise<void> {
    try {
      await Promise.all(this.services.map(({ app }) => app.close()));
    } finally {
      await Promise.all([...this.databases.values()].map((database) => database.close()));
      try {
        for (const name of this.created.splice(0)) await this.admin.query(`DROP DATABASE ${name} WITH (FORCE)`);
      } finally {
        await this.admin.end();
      }
    }
  }

  private async add(name: string): Promise<void> {
    const database = this.keep(name, new ServiceDatabase(await this.createDatabase()));
    const fakes = new Set<Part>();
    const sandbox = await Sandbox.create((other) => this.mayUse(name, other));
    sandbox.add(database.url);
    const kit: ServiceKit = {
      databaseUrl: database.url,
      fake: (target) => {
        const shared = this.parts.find((part) => part instanceof Fake && part.target === target);
        if (!shared) this.parts.push(new Fake(target));
        fakes.add(shared ?? this.parts.at(-1)!);
        return target;
      },
      fakeDatabase: async (label) => {
        if (label in this.system.services) throw new Error(`its fake database has the name of the service ${label}`);
        const fake =
          this.databases.get(label) ??
          this.keep(label, new Database(await Sandbox.outside(() => this.createDatabase())));
        fakes.add(fake);
        sandbox.add(fake.url);
        return fake.url;
      },
    };
    try {
      const builder = await sandbox.start(() => this.system.services[name]!(kit));
      sandbox.readEnvironment();
      const surroundings = { broker: this.broker, database, fakes: [...fakes], sandbox };
      this.watch(await Service.start(name, builder, surroundings), sandbox);
    } catch (cause) {
      throw new Error(`The service ${name} did not start: ${describe(cause)}`, { cause });
    }
  }

  /** A service that has started may reach another's database, as through a fake that calls it. Until then it is a mix-up. */
  private mayUse(service: string, database: string): boolean {
    if (this.system.allowedDatabases?.includes(database)) return true;
    const hasStarted = this.services.some(({ name }) => name === service);
    return [...this.databases.values()].some(
      (other) => new URL(other.url).pathname === `/${database}` && (hasStarted || !(other instanceof ServiceDatabase)),
    );
  }

  private watch(service: Service, sandbox: Sandbox): void {
    this.services.push(service);
    service.participant.hooks = {
      invoke: (invoke, declared, ...rest) => {
        const { notes } = this;
        notes.ran.push(declared.handler);
        return sandbox
          .run(() => invoke(declared, ...rest))
          .catch((error: unknown) => {
            notes.thrown ??= { error };
            throw error;
          });
      },
      // A running service only warns of a write that escapes. Here it is refused, and noted in case the handler catches that.
      mistake: ({ kind, message, ownDatabase }) => {
        if (kind === 'escape' && ownDatabase) throw (this.notes.escape ??= new Error(message));
      },
    };
  }

  private keep<Kept extends Database>(name: string, database: Kept): Kept {
    this.databases.set(name, database);
    this.parts.push(database);
    return database;
  }

  private async createDatabase(): Promise<string> {
    const name = `quadrille_test_${randomBytes(6).toString('hex')}`;
    await this.admin.query(`CREATE DATABASE ${name}`);
    this.created.push(name);
    await this.admin.query(`ALTER DATABASE ${name} SET synchronous_commit = off; ALTER DATABASE ${name} SET jit = off`);
    return Object.assign(new URL(this.postgres), { pathname: name }).href;
  }
}
