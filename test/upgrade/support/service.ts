// A service written against the released library, and run unchanged on that and on the current one. Node runs this file
// as it is, so it has no decorator syntax or relative import. After changing it, run `npm run test:upgrade:record`.
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import * as quadrille from 'quadrille';
import * as operations from 'quadrille/operations';
import { Relay } from 'quadrille/relay';
import { DataSource } from 'typeorm';
import { z } from 'zod';

export interface Settings {
  database: string;
  kafka: quadrille.KafkaOptions;
  /** The outside world is down: two steps throw, and the task never gets its answer. */
  broken?: boolean;
}

const { database, kafka, broken } = JSON.parse(process.argv[2]!) as Settings;
const HOUR = 3_600_000;

/** A stack would put one machine's paths in the recording. */
const failure = (message: string) => Object.assign(new Error(message), { stack: `Error: ${message}` });

const schema = z.object({ key: z.string(), n: z.number().default(0) });
const event = (type: string, topic?: string) => quadrille.defineEvent({ type, topic, key: ({ key }) => key, schema });
const events = {
  requested: event('requested', 'trips'),
  amended: event('amended', 'trips'),
  held: event('held', 'trips'),
  charged: event('charged', 'trips'),
  insured: event('insured', 'trips'),
  ticketed: event('ticketed', 'trips'),
  confirmed: event('confirmed', 'trips'),
  cancelled: event('cancelled', 'cancellations'),
  refused: event('refused', 'endings'),
  ended: event('ended', 'endings'),
  expired: event('expired'),
};
const { requested, amended, held, charged, insured, ticketed, confirmed, cancelled, refused, ended, expired } = events;
const trip = quadrille.defineSaga({ name: 'trip', startsWith: requested, endsWith: [ended] });

type Data = z.infer<typeof schema>;
type Tx = quadrille.SagaTransaction;

const dataSource = await new DataSource({ type: 'postgres', url: database }).initialize();
const note = (on: Pick<DataSource, 'query'>, { key, n }: Data, what: string) =>
  on.query('INSERT INTO notes (key, n, what) VALUES ($1, $2, $3)', [key, n, what]);

class Trips {
  send() {}

  async reserve(data: Data, tx: Tx) {
    if (data.n < 0) tx.emit(refused, data);
    else await note(tx.manager, data, 'reserved');
  }

  async release(data: Data, tx: Tx) {
    await note(tx.manager, data, 'released');
    tx.emit(ended, data);
  }

  async amend(data: Data, tx: Tx) {
    await note(tx.manager, data, 'amended');
  }

  hold(data: Data, tx: Tx) {
    tx.schedule(expired, data, { after: data.n * HOUR });
  }

  async expire(data: Data, tx: Tx) {
    await note(tx.manager, data, 'expired');
    tx.emit(ended, data);
  }

  async charge(data: Data, tx: Tx) {
    await note(tx.manager, data, 'charged');
    if (broken) throw failure('The bank is down.');
  }

  async insure(data: Data, tx: Tx) {
    await note(tx.manager, data, 'insured');
    if (broken) throw failure('The insurer is down.');
  }

  async ticket(data: Data, task: quadrille.TaskContext) {
    await note(dataSource, { ...data, key: 'airline' }, task.idempotencyKey);
    if (broken) await new Promise(() => undefined);
    await task.commit(async (tx) => {
      await note(tx.manager, data, task.repeated ? 'ticketed as a repeat' : 'ticketed');
      tx.emit(ended, data);
    });
  }

  confirm(data: Data, tx: Tx) {
    tx.unschedule(expired);
    tx.emit(ended, data);
  }

  async end(data: Data, tx: Tx) {
    await note(tx.manager, { ...data, n: 0 }, 'ended');
  }

  async follow(batch: quadrille.ReceivedEvent<Data>[]) {
    for (const { data } of batch) await note(dataSource, { ...data, key: 'feed' }, data.key);
  }
}

const decorators: Record<keyof Trips, MethodDecorator> = {
  send: quadrille.Action({ emits: [requested, amended, held, charged, insured, ticketed, confirmed, cancelled] }),
  reserve: quadrille.Step({ on: requested, fails: [refused] }),
  release: quadrille.Compensation({ undoes: requested, on: cancelled, emits: [ended] }),
  amend: quadrille.Step({ on: amended }),
  hold: quadrille.Step({ on: held, schedules: [expired] }),
  expire: quadrille.Step({ on: expired, emits: [ended] }),
  charge: quadrille.Step({ on: charged, retry: { delay: HOUR, maxDelay: HOUR } }),
  insure: quadrille.Step({ on: insured, retry: { attempts: 1 } }),
  ticket: quadrille.Task({ on: ticketed, emits: [ended] }),
  confirm: quadrille.Step({ on: confirmed, emits: [ended] }),
  end: quadrille.Step({ on: ended }),
  follow: quadrille.Subscription({ name: 'feed', on: [amended] }),
};
for (const [method, decorate] of Object.entries(decorators)) {
  decorate(Trips.prototype, method, Object.getOwnPropertyDescriptor(Trips.prototype, method)!);
}
Controller()(Trips);

class Database {}
class Service {}
const timing = { takeoverAfter: 6000, tasks: { timeout: HOUR } };
Module({
  imports: [
    {
      module: Database,
      global: true,
      providers: [{ provide: DataSource, useValue: dataSource }],
      exports: [DataSource],
    },
    quadrille.QuadrilleModule.forRoot({ service: 'trips', sagas: [trip], kafka, relay: 'worker', ...timing }),
  ],
  controllers: [Trips],
})(Service);

const system = operations.openSystem({ databases: { trips: database }, kafka });
let app: Awaited<ReturnType<typeof NestFactory.create>>;
let relay: Relay;

const commands = {
  /** Where `quadrille` was loaded from. */
  library: () => import.meta.resolve('quadrille'),
  /** Migrates. It can then emit, but it reads nothing yet. */
  async open() {
    app = await NestFactory.create(Service, { logger: process.env.TEST_LOG ? undefined : false, abortOnError: false });
    app.connectMicroservice({ strategy: app.get(quadrille.QuadrilleTransport) });
    await app.init();
  },
  consume: async () => void (await app.startAllMicroservices()),
  startRelay: () => (relay = new Relay({ databases: { trips: database }, kafka })).start(),
  stopRelay: () => relay.stop(),
  emit: (type: keyof typeof events, key: string, n = 0) =>
    app.get(quadrille.Outbox).transaction(key, (tx) => tx.emit(events[type], { key, n })),
  health: () => app.get(quadrille.QuadrilleHealth).check(),
  backup: (folder: string) => operations.backup(system, folder),
  restore: (folder: string) => operations.restore(system, folder),
  retryDeadLetters: async () => operations.retryDeadLetters(system, await operations.findDeadLetterIds(system, {})),
};
export type Commands = typeof commands;

process.on('disconnect', () => process.exit());
process.on('message', async ({ name, args }: { name: keyof Commands; args: unknown[] }) => {
  try {
    process.send!({ result: await Reflect.apply(commands[name], undefined, args) });
  } catch (error) {
    process.send!({ error: (error as Error).stack });
  }
});
process.send!({});
