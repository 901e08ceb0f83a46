import type { INestApplication } from '@nestjs/common';
import type { TestingModuleBuilder } from '@nestjs/testing';
import { Broker } from '../../ports/broker.js';
import type { IncomingMessage } from '../../model/messages.js';
import { Outage } from '../../drivers/postgres/sql.js';
import { read } from '../../model/events/read.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { claim } from '../../drivers/postgres/jobs/claim.js';
import { type JobServices, runJob } from '../../engine/jobs/run-job.js';
import { GlobalEnhancers } from '../../nest/global-enhancers.js';
import { QuadrilleTransport } from '../../nest/transport.js';
import { Participant } from '../../engine/participant.js';
import { runGroup } from '../../engine/steps/batch.js';
import type { Handlers } from '../../engine/steps/handlers.js';
import type { TurnQueue } from '../../engine/steps/scheduler.js';
import { failed, type Turn } from '../../engine/steps/work-item.js';
import { receivedOf, lookupOf } from '../../engine/subscriptions/subscription.js';
import { listed } from '../../util/wording.js';
import type { Part } from './parts/part.js';
import type { ServiceDatabase } from './parts/service-database.js';
import type { StoredJob } from './parts/stored-jobs.js';
import type { Sandbox } from './sandbox.js';

const NEVER = new AbortController().signal;
const NO_ROOM = { step: 0, task: 0, subscription: 0, suspect: 0 };

/** Whether a transaction gets as far as its commit. */
export type Luck = 'commits' | 'crashes';

export interface Suspended {
  readonly commit: Turn;
  /** Whether the task has used its service's database on the way there. */
  readonly readDatabase: boolean;
}

interface Surroundings {
  readonly broker: Broker;
  readonly database: ServiceDatabase;
  readonly fakes: readonly Part[];
  readonly sandbox: Sandbox;
}

/** A user's application, with nothing running in the background. Each method makes the real runtime do one thing. */
export class Service {
  readonly participant: Participant;

  private constructor(
    readonly name: string,
    readonly app: INestApplication,
    readonly database: ServiceDatabase,
    /** All that its handlers can see or change: its database and its fakes. */
    readonly parts: readonly Part[],
  ) {
    this.participant = app.get(Participant);
  }

  static async start(name: string, builder: TestingModuleBuilder, surroundings: Surroundings): Promise<Service> {
    const { broker, database, fakes, sandbox } = surroundings;
    const module = await sandbox.start(() => builder.overrideProvider(Broker).useValue(broker).compile());
    sandbox.built();
    try {
      const service = new Service(name, module.createNestApplication(), database, [database, ...fakes]);
      const [row] = await service.participant.sql<{ name: string }>('SELECT current_database() AS name');
      if (`/${row?.name}` !== new URL(database.url).pathname) {
        throw new Error(`it connected to the database ${row?.name}. Make it use the databaseUrl that it is given`);
      }
      database.schema = service.participant.settings.schema;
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

  async receive(message: IncomingMessage, luck: Luck): Promise<void> {
    const turn = this.participant.intake.turnOf(message);
    if (turn) await this.submit([turn], luck);
  }

  /** One try, where the runtime would keep trying. */
  async feed(subscription: Declared<'subscription'>, message: IncomingMessage): Promise<void> {
    const { registry, handlers } = this.participant;
    const event = read(message, lookupOf(subscription, registry));
    if (event && !event.readable) throw event.error;
    if (event) await handlers.invoke(subscription, [receivedOf(event)]);
  }

  async run(job: StoredJob, luck: Luck): Promise<void> {
    const queue = { submit: (turns: readonly Turn[]) => this.submit(turns, luck) } as TurnQueue;
    await this.claimAndRun(job, { handlers: this.participant.handlers, queue });
    if (luck === 'crashes') await this.makeDue(job, new Date(job.dueAt).toISOString());
  }

  /**
   * Runs a task as far as its commit, and returns that unmade, unless the task failed. The task stays suspended for
   * good. Its commit can be made in any number of futures, since a `record` has to stand being run again.
   */
  async call(job: StoredJob): Promise<Suspended | undefined> {
    const { handlers } = this.participant;
    const reached = Promise.withResolvers<Turn>();
    const suspend = ([turn]: readonly Turn[]): Promise<void> => new Promise(() => reached.resolve(turn!));
    // The runtime takes the handler to have returned, and so stops timing it.
    const invoke: Handlers['invoke'] = async (...call) => {
      this.database.touched = false;
      await Promise.race([handlers.invoke(...call), reached.promise]);
    };
    this.claimAndRun(job, {
      handlers: Object.create(handlers, { invoke: { value: invoke } }) as Handlers,
      queue: { submit: suspend } as TurnQueue,
    }).catch(reached.reject);

    const turn = await reached.promise;
    if (!turn.failure) return { commit: turn, readDatabase: this.database.touched };
    await this.submit([turn], 'commits');
    return undefined;
  }

  /** Makes the commit that `call` returned. Its job has another `seq` in each state. */
  async record(commit: Turn, seq: string, luck: Luck): Promise<void> {
    const turn = { ...commit, job: commit.job && { ...commit.job, seq } };
    await this.submit([turn], luck).catch((error: unknown) =>
      this.submit([failed({ ...turn, throws: false }, error)], 'commits'),
    );
  }

  private async submit(turns: readonly Turn[], luck: Luck): Promise<void> {
    if (luck === 'commits') return this.participant.queue.submit(turns);
    const doomed = turns.map((turn): Turn => ({
      ...turn,
      act: async (open, marks) => {
        await turn.act?.(open, marks);
        throw new Outage('The simulator ended the process before its commit.');
      },
    }));
    await runGroup(this.participant.transactions, doomed);
  }

  private async claimAndRun(stored: StoredJob, services: JobServices): Promise<void> {
    const { sql, settings } = this.participant;
    await this.makeDue(stored, '-infinity');
    const [job] = await claim(sql, { ...NO_ROOM, [stored.kind]: 1 }, settings.takeoverAfter);
    if (job?.seq !== stored.seq) throw new Error(`${this.name} could not claim its job for ${stored.type}.`);
    await runJob(services, job, [], NEVER);
  }

  private async makeDue({ seq }: StoredJob, at: string): Promise<void> {
    await this.participant.sql(`UPDATE quadrille.jobs SET state = 'waiting', due_at = $2 WHERE seq = $1`, [seq, at]);
  }
}
