import type { INestApplication } from '@nestjs/common';
import type { TestingModuleBuilder } from '@nestjs/testing';
import { PostgresStore } from '../../drivers/postgres/store.js';
import type { ManualControl, MoveOptions, PendingCommit } from '../../engine/manual-control.js';
import { Participant } from '../../engine/participant.js';
import { policyOf } from '../../engine/steps/give-up.js';
import type { HandlerOptions } from '../../model/handlers/declarations.js';
import type { HandlerRegistry } from '../../model/handlers/registry.js';
import type { Job } from '../../model/jobs.js';
import { GlobalEnhancers } from '../../nest/global-enhancers.js';
import { QuadrilleTransport } from '../../nest/transport.js';
import { Broker } from '../../ports/broker.js';
import { listed } from '../../util/wording.js';
import type { Part, StoredJob } from './parts/part.js';
import type { ServiceDatabase } from './parts/service-database.js';
import type { Sandbox } from './sandbox.js';

export interface Suspended {
  readonly commit: PendingCommit;
  /** Whether the task has used its service's database on the way there. */
  readonly readDatabase: boolean;
}

export interface RunOptions extends MoveOptions {
  /** Makes it the last attempt, as if all those in between had failed in the same way. */
  readonly last?: boolean;
}

interface Surroundings {
  readonly broker: Broker;
  readonly database: ServiceDatabase;
  readonly fakes: readonly Part[];
  readonly sandbox: Sandbox;
  readonly isStandIn: boolean;
}

/** A user's application, with nothing running in the background. */
export class Service {
  readonly participant: Participant;
  readonly control: ManualControl;
  readonly registry: HandlerRegistry;

  private constructor(
    readonly name: string,
    readonly app: INestApplication,
    readonly database: ServiceDatabase,
    /** All that its handlers can see or change: its database and its fakes. */
    readonly parts: readonly Part[],
    /** It plays an absent service, and has none of the user's code. */
    readonly isStandIn: boolean,
  ) {
    this.participant = app.get(Participant);
    this.control = this.participant.manual;
    this.registry = this.participant.options.registry;
  }

  static async start(name: string, builder: TestingModuleBuilder, surroundings: Surroundings): Promise<Service> {
    const { broker, database, fakes, sandbox, isStandIn } = surroundings;
    const module = await sandbox.start(() => builder.overrideProvider(Broker).useValue(broker).compile());
    sandbox.built();
    try {
      const service = new Service(name, module.createNestApplication(), database, [database, ...fakes], isStandIn);
      const { store, settings } = service.participant.options;
      if (!(store instanceof PostgresStore)) throw new Error('the test kit needs it to run on Postgres');
      for (const pool of store.application.pools) {
        pool.on('acquire', () => (database.touched = true));
        pool.on('error', () => undefined); // A connection may still be closing when its database is dropped.
      }
      const [row] = await store.sql<{ name: string }>('SELECT current_database() AS name');
      if (`/${row?.name}` !== new URL(database.url).pathname) {
        throw new Error(`it connected to the database ${row?.name}. Make it use the databaseUrl that it is given`);
      }
      database.schema = settings.schema;
      const { stated: inheritAppConfig, provided } = module.get(GlobalEnhancers);
      if (inheritAppConfig === undefined && provided.length > 0) {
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
    if (options.crash) await this.database.makeDue(job.seq, new Date(job.dueAt).toISOString());
  }

  /** Runs a task as far as its commit. Undefined if it failed before that. */
  async call(job: StoredJob, options: RunOptions = {}): Promise<Suspended | undefined> {
    const claimed = await this.claim(job, options);
    this.database.touched = false;
    const commit = await this.control.startTask(claimed);
    return commit && { commit, readDatabase: this.database.touched };
  }

  private async claim(stored: StoredJob, { last }: RunOptions): Promise<Job> {
    await this.database.makeDue(stored.seq, '-infinity');
    const job = await this.control.claim(stored.kind);
    if (job?.seq !== stored.seq) throw new Error(`${this.name} could not claim its job for ${stored.type}.`);
    return last ? { ...job, attempts: this.lastAttemptOf(stored)! - 1 } : job;
  }
}
