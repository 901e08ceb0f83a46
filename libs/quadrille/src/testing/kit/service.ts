import type { EventEmitter } from 'node:events';
import type { INestApplication } from '@nestjs/common';
import type { TestingModuleBuilder } from '@nestjs/testing';
import { MysqlStore } from '../../drivers/mysql/store.js';
import { PostgresStore } from '../../drivers/postgres/store.js';
import { type RecurringStep, recurringStepsOf } from '../../engine/jobs/recurring.js';
import type { ManualControl, MoveOptions, PendingCommit } from '../../engine/manual-control.js';
import { Participant } from '../../engine/participant.js';
import { policyOf } from '../../engine/steps/give-up.js';
import type { HandlerOptions } from '../../model/handlers/declarations.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import type { Job } from '../../model/jobs.js';
import type { Release } from '../../model/releases/handover.js';
import { releaseOf, routesOf } from '../../model/releases/routes.js';
import { GlobalEnhancers } from '../../nest/global-enhancers.js';
import { QuadrilleTransport } from '../../nest/transport.js';
import { Broker } from '../../ports/broker.js';
import type { Store } from '../../ports/store.js';
import { listed } from '../../util/wording.js';
import { nameOf } from './dialect.js';
import type { Part, StoredJob } from './parts/part.js';
import type { ServiceDatabase } from './parts/service-database.js';
import type { Sandbox } from './sandbox.js';

/** Before any job that a state has, so that a claim takes this one first. */
const LONG_AGO = -1000;

export interface RunOptions extends MoveOptions {
  /** Makes it the last attempt, as if all those in between had failed in the same way. */
  readonly last?: boolean;
}

/** Of a service that is being updated, once its database has been migrated. */
export type Version = 'old' | 'new';

interface Surroundings {
  readonly broker: Broker;
  readonly database: ServiceDatabase;
  readonly fakes: readonly Part[];
  readonly sandbox: Sandbox;
  readonly isStandIn: boolean;
  readonly version?: Version;
}

/** A user's application, with nothing running in the background. */
export class Service {
  /** Its name, and which version it is if there are two. */
  readonly id: string;
  readonly version?: Version;
  readonly database: ServiceDatabase;
  /** All that its handlers can see or change: its database and its fakes. */
  readonly parts: readonly Part[];
  readonly sandbox: Sandbox;
  /** It plays an absent service, and has none of the user's code. */
  readonly isStandIn: boolean;
  readonly participant: Participant;
  readonly control: ManualControl;
  readonly registry: HandlerRegistry;
  readonly recurring: readonly RecurringStep[];
  private knownRelease?: Release;

  private constructor(
    readonly name: string,
    readonly app: INestApplication,
    { database, fakes, sandbox, isStandIn, version }: Surroundings,
  ) {
    this.id = version ? `${version} ${name}` : name;
    this.version = version;
    this.database = database;
    this.parts = [database, ...fakes];
    this.sandbox = sandbox;
    this.isStandIn = isStandIn;
    this.participant = app.get(Participant);
    this.control = this.participant.manual;
    this.control.keepMovesApart();
    this.registry = this.participant.options.registry;
    this.recurring = recurringStepsOf(this.registry);
  }

  static async start(name: string, builder: TestingModuleBuilder, surroundings: Surroundings): Promise<Service> {
    const { broker, database, sandbox, version } = surroundings;
    const module = await sandbox.start(() => builder.overrideProvider(Broker).useValue(broker).compile());
    sandbox.built();
    try {
      const service = new Service(name, module.createNestApplication(), surroundings);
      const { store, settings } = service.participant.options;
      const { pools, connectedTo } = await connectionsOf(store);
      for (const pool of pools) {
        pool.on('acquire', () => database.use());
        pool.on('error', () => undefined); // A connection may still be closing when its database is dropped.
      }
      if (connectedTo !== nameOf(database.url)) {
        throw new Error(`it connected to the database ${connectedTo}. Make it use the databaseUrl that it is given`);
      }
      database.schema = settings.schema;
      const { stated: inheritAppConfig, provided } = module.get(GlobalEnhancers);
      if (inheritAppConfig === undefined && provided.length > 0 && !version) {
        process.emitWarning(
          `The test kit runs the handlers of ${name} without ${listed(provided)}, and cannot tell whether the live ` +
            `service does. Set "inheritAppConfig" in its QuadrilleModule to true or false.`,
          'QuadrilleWarning',
        );
      }
      service.app.connectMicroservice({ strategy: module.get(QuadrilleTransport) }, { inheritAppConfig });
      await sandbox.start(() => service.app.init());
      return service;
    } catch (error) {
      await sandbox.run(() => module.close());
      throw error;
    }
  }

  get release(): Release {
    return (this.knownRelease ??= { id: releaseOf(this.registry), routes: routesOf(this.registry) });
  }

  /** Tells it which of its own versions are running, so that it hands events over as it would in production. */
  runBeside(serving: readonly Service[]): void {
    if (!this.version) return;
    const releases = serving.filter(({ name }) => name === this.name).map(({ release }) => release);
    this.control.assumeReleases([...new Map(releases.map((release) => [release.id, release])).values()]);
  }

  /** The number of a job's last attempt, if a handler of it then gives up with an event. */
  lastAttemptOf({ kind, type, undoes }: StoredJob): number | undefined {
    const { step, joins = [] } = this.registry.reactions.get(type) ?? {};
    const handlers =
      kind === 'task' ? [this.registry.taskFor(type, undoes)] : [step, ...joins.map((join) => join.step)];
    const found = handlers.find((handler) => handler?.onGiveUp);
    return found && this.attemptsOf(found);
  }

  attemptsOf(handler: object): number {
    return policyOf(this.participant.options.settings, (handler as Pick<HandlerOptions, 'retry'>).retry).attempts;
  }

  async run(job: StoredJob, options: RunOptions = {}): Promise<void> {
    await this.control.runJob(await this.claim(job, options), options);
    if (options.crash) await this.database.makeDue(job.seq, job.dueAt);
  }

  /** Runs a task as far as its commit. Undefined if it failed before that. */
  async call(job: StoredJob, options: RunOptions = {}): Promise<PendingCommit | undefined> {
    return this.control.startTask(await this.claim(job, options));
  }

  private async claim(stored: StoredJob, { last }: RunOptions): Promise<Job> {
    await this.database.makeDue(stored.seq, LONG_AGO);
    const job = await this.control.claim(stored.kind);
    if (job?.seq !== stored.seq) throw new Error(`${this.name} could not claim its job for ${stored.type}.`);
    return last ? { ...job, attempts: this.lastAttemptOf(stored)! - 1 } : job;
  }
}

async function connectionsOf(store: Store): Promise<{ pools: readonly EventEmitter[]; connectedTo?: string }> {
  if (store instanceof MysqlStore)
    return { pools: store.application.pools, connectedTo: store.database.tables.database };
  if (!(store instanceof PostgresStore)) throw new Error('the test kit needs it to run on a database');
  const [row] = await store.sql<{ name: string }>('SELECT current_database() AS name');
  return { pools: store.application.pools, connectedTo: row?.name };
}
