import { MemoryBroker } from '../../drivers/memory/memory-broker.js';
import type { OutgoingMessage } from '../../model/messages.js';
import { describe } from '../../util/errors.js';
import { watchAttempts } from './attempts.js';
import { Chooser } from './choices.js';
import { INTERNALS, type Internals } from './internals.js';
import { Database } from './parts/database.js';
import { Fake } from './parts/fake.js';
import type { Part } from './parts/part.js';
import { ServiceDatabase } from './parts/service-database.js';
import { Sandbox } from './sandbox.js';
import { Service } from './service.js';
import type { ServiceKit, SystemDefinition } from './system.js';
import { TestServer } from './test-server.js';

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
  chooser = new Chooser();

  private constructor(
    readonly system: SystemDefinition,
    private readonly server: TestServer,
  ) {}

  static async open(system: SystemDefinition): Promise<RunningSystem> {
    const running = new RunningSystem(system, await TestServer.connect(system.postgres, '"postgres" in defineSystem'));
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
      await this.server.close();
    }
  }

  private async add(name: string): Promise<void> {
    const database = this.keep(name, new ServiceDatabase(await this.server.createDatabase()));
    const fakes = new Set<Part>();
    const sandbox = await Sandbox.create((other) => this.mayUse(name, other));
    sandbox.add(database.url);
    let isStandIn = false;
    const kit: ServiceKit & { [INTERNALS]: Internals } = {
      [INTERNALS]: {
        choose: (labels) => this.chooser.choose(labels),
        services: () => this.services,
        markAsStandIn: () => void (isStandIn = true),
      },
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
          this.keep(label, new Database(await Sandbox.outside(() => this.server.createDatabase())));
        fakes.add(fake);
        sandbox.add(fake.url);
        return fake.url;
      },
    };
    try {
      const builder = await sandbox.start(() => this.system.services[name]!(kit));
      sandbox.readEnvironment();
      const surroundings = { broker: this.broker, database, fakes: [...fakes], sandbox, isStandIn };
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
      invoke: (invoke, declared, data, context) => {
        const { notes } = this;
        notes.ran.push(declared.handler);
        return sandbox
          .run(() => watchAttempts(service, declared, context, () => invoke(declared, data, context)))
          .catch((error: unknown) => {
            notes.thrown ??= { error };
            throw error;
          });
      },
      outcome: () => void (service.database.touched = true),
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
}
