import { MemoryBroker } from '../../drivers/memory/memory-broker.js';
import { describe } from '../../util/errors.js';
import { Chooser } from './choices.js';
import { INTERNALS, type Internals } from './internals.js';
import type { Move } from './move.js';
import { newNotes, type Notes } from './notes.js';
import { Database } from './parts/database.js';
import { Fake } from './parts/fake.js';
import type { Part, Saving } from './parts/part.js';
import { ServiceDatabase } from './parts/service-database.js';
import { Sandbox } from './sandbox.js';
import { TestServers } from './servers.js';
import { Service, type Version } from './service.js';
import type { QueryResult, Send, Statement } from './statements.js';
import type { ServiceDefinition, ServiceKit, SystemDefinition } from './system.js';
import { watchService } from './watch-handler.js';

/** Its cause is the service's own error. */
export class StartError extends Error {}

/** The running services of a system, with their databases and fakes. */
export class RunningSystem {
  readonly broker = new MemoryBroker();
  /** As the system defines them, without the versions that a scenario adds. */
  readonly services: Service[] = [];
  readonly parts: Part[] = [];
  notes = newNotes();
  chooser = new Chooser();
  /** Stands between the services and the databases. */
  tap?: (database: Database, statement: Statement, send: Send) => Promise<QueryResult>;
  /** The handlers for which running out of attempts is a choice. */
  mayGiveUp: readonly string[] = [];
  /** Set whenever user code may have looked at the time of an event. */
  readEventTime = false;
  /** Whether states that differ only in the times of their events are taken to be the same. */
  ignoresEventTimes = false;
  /** Every application that has not been closed. */
  private readonly started = new Set<Service>();
  private readonly templates: Database[] = [];
  /** How many of the parts are the system's own. */
  private ownParts = Infinity;

  private constructor(
    readonly system: SystemDefinition,
    readonly servers: TestServers,
  ) {}

  static async open(system: SystemDefinition): Promise<RunningSystem> {
    const running = new RunningSystem(system, new TestServers(system, 'defineSystem'));
    try {
      for (const [name, definition] of Object.entries(system.services)) {
        running.services.push(await running.start(name, definition, await running.addDatabase(name)));
      }
      await running.openDatabases();
      running.ownParts = running.parts.length;
      return running;
    } catch (error) {
      await running.close();
      throw error;
    }
  }

  get databases(): Database[] {
    return this.parts.filter((part) => part instanceof Database);
  }

  isUpdating(service: string): boolean {
    return this.parts.slice(this.ownParts).some(({ name }) => name === service);
  }

  /** Returns the notes so far, and starts new ones. */
  takeNotes(): Notes {
    const { notes } = this;
    this.notes = newNotes();
    return notes;
  }

  saving(cause: string, causes?: Saving['causes']): Saving {
    return { cause, causes, ignoresEventTimes: this.ignoresEventTimes };
  }

  /** Runs a move's code on the parts as they are. */
  async perform(move: Move): Promise<unknown> {
    const { notes } = this;
    return move.run?.(notes).catch((error: unknown) => {
      if (!move.mayThrow) throw error;
      notes.thrown = { error };
    });
  }

  /** Gives its URL. */
  async createDatabase(service: string, template?: string): Promise<string> {
    return (await this.servers.of(this.system.dialects?.[service] ?? 'postgres')).createDatabase(template);
  }

  async drop({ url }: Database): Promise<void> {
    await (await this.servers.holding(url)).drop(url);
  }

  async addDatabase(service: string, template?: string): Promise<ServiceDatabase> {
    const database = new ServiceDatabase(service, await this.createDatabase(service, template));
    database.listen(() => this.tap?.bind(undefined, database));
    this.parts.push(database);
    return database;
  }

  /** A database that is only there to be copied. */
  async addTemplate(service: string): Promise<ServiceDatabase> {
    const template = new ServiceDatabase(service, await this.createDatabase(service));
    this.templates.push(template);
    return template;
  }

  /** Call once their tables are made. */
  async openDatabases(): Promise<void> {
    await Promise.all(this.databases.filter((one) => !one.isOpen).map((one) => one.open()));
  }

  async start(name: string, define: ServiceDefinition, database: ServiceDatabase, version?: Version): Promise<Service> {
    const fakes = new Set<Part>();
    let service: Service | undefined;
    let isStandIn = false;
    const hasMysql = Object.values(this.system.dialects ?? {}).includes('mysql');
    const sandbox = await Sandbox.create((other) => this.mayUse(other, service !== undefined), hasMysql);
    sandbox.add(database.url);
    const kit: ServiceKit & { [INTERNALS]: Internals } = {
      [INTERNALS]: {
        choose: (labels) => this.chooser.choose(labels),
        services: () => this.services,
        markAsStandIn: () => void (isStandIn = true),
      },
      databaseUrl: database.url,
      fake: <Target extends object>(target: Target) => {
        const fake = this.fakeOf(target, name, fakes);
        fakes.add(fake);
        return fake.target as Target;
      },
      fakeDatabase: async (label) => {
        if (label in this.system.services) throw new Error(`its fake database has the name of the service ${label}`);
        const fake = this.databases.find((one) => one.name === label) ?? (await this.addFakeDatabase(label));
        fakes.add(fake);
        sandbox.add(fake.url);
        return fake.url;
      },
    };
    try {
      const builder = await sandbox.start(() => define(kit));
      sandbox.readEnvironment();
      const surroundings = { broker: this.broker, database, fakes: [...fakes], sandbox, isStandIn, version };
      this.started.add((service = await Service.start(name, builder, surroundings)));
      watchService(this, service);
      return service;
    } catch (cause) {
      const what = version === 'new' ? `The new version of ${name}` : `The service ${name}`;
      throw new StartError(`${what} did not start: ${describe(cause)}`, { cause });
    }
  }

  async stop(service: Service): Promise<void> {
    this.started.delete(service);
    await service.app.close();
  }

  /** Stops the versions that a scenario has added, and drops their databases. */
  async closeUpdates(): Promise<void> {
    await Promise.all([...this.started].filter(({ version }) => version).map((service) => this.stop(service)));
    for (const part of [...this.parts.splice(this.ownParts), ...this.templates.splice(0)]) {
      if (!(part instanceof Database)) continue;
      await part.close();
      await this.drop(part);
    }
  }

  async close(): Promise<void> {
    try {
      await Promise.all([...this.started].map((service) => this.stop(service)));
    } finally {
      await Promise.all(this.databases.map((database) => database.close()));
      await this.servers.close();
    }
  }

  /** There is one outside world, so a service's later versions get the fake of that class which an earlier one marked. */
  private fakeOf(target: object, service: string, taken: ReadonlySet<Part>): Fake {
    const fakes = this.parts.filter((part) => part instanceof Fake);
    const earlier = [...this.started].filter(({ name }) => name === service).flatMap(({ parts }) => parts);
    const isAlike = (fake: Fake): boolean => fake.target.constructor.name === target.constructor.name;
    const found =
      fakes.find((fake) => fake.target === target) ??
      fakes.find((fake) => earlier.includes(fake) && !taken.has(fake) && isAlike(fake));
    if (found) return found;
    const fake = new Fake(`fake ${this.parts.length}`, target);
    this.parts.push(fake);
    return fake;
  }

  private async addFakeDatabase(name: string): Promise<Database> {
    const database = new Database(
      name,
      await Sandbox.outside(async () => (await this.servers.of('postgres')).createDatabase()),
    );
    database.listen(() => this.tap?.bind(undefined, database));
    this.parts.push(database);
    return database;
  }

  /** A service that has started may reach another's database, as through a fake that calls it. Until then it is a mix-up. */
  private mayUse(database: string, hasStarted: boolean): boolean {
    if (this.system.allowedDatabases?.includes(database)) return true;
    return this.databases.some(
      (other) => new URL(other.url).pathname === `/${database}` && (hasStarted || !(other instanceof ServiceDatabase)),
    );
  }
}
