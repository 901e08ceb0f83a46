// Builds a service out of closures. Node also runs this file as it is, so it has no decorator syntax or relative import.
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import * as quadrille from 'quadrille';
import { DataSource, EntitySchema } from 'typeorm';
import { z } from 'zod';

const schema = z.object({ key: z.string(), n: z.number().default(0), text: z.string().optional() });
const event = (type: string, topic?: string) => quadrille.defineEvent({ type, topic, key: ({ key }) => key, schema });

export const Opened = event('opened', 'left');
export const Moved = event('moved', 'left');
export const Cancelled = event('cancelled', 'right');
export const Closed = event('closed', 'right');
export const Echoed = event('echoed', 'out');
export const Refused = event('refused', 'out');
export const Timer = event('timer');
export const dance = quadrille.defineSaga({ name: 'dance', startsWith: Opened, endsWith: [Closed, Cancelled] });

export const Note = new EntitySchema<{ seq: number; key: string; n: number }>({
  name: 'notes',
  columns: {
    seq: { type: 'int', primary: true, generated: true },
    key: { type: 'text' },
    n: { type: 'int', nullable: true },
  },
});

export type Payload = quadrille.Data<typeof Opened>;
export type Handler = [decorators: MethodDecorator[], method: (...args: any[]) => unknown];
type InTransaction = (data: Payload, tx: quadrille.StepContext) => unknown;

export const step = (options: quadrille.StepOptions, run: InTransaction): Handler => [[quadrille.Step(options)], run];
export const join = (options: any, run: (all: any[], tx: quadrille.StepContext) => unknown): Handler => [
  [quadrille.Step(options)],
  run,
];
export const recurring = (
  options: Parameters<typeof quadrille.Recurring>[0],
  run: (period: quadrille.Period, tx: quadrille.StepContext) => unknown,
): Handler => [[quadrille.Recurring(options)], run];
export const compensation = (options: quadrille.CompensationOptions, run: InTransaction): Handler => [
  [quadrille.Compensation(options)],
  run,
];
export const task = (
  options: quadrille.TaskOptions,
  run: (data: Payload, task: quadrille.TaskContext) => unknown,
): Handler => [[quadrille.Task(options)], run];
export const subscription = (
  options: quadrille.SubscriptionOptions,
  run: (events: quadrille.ReceivedEvent<Payload>[]) => unknown,
): Handler => [[quadrille.Subscription(options)], run];
export const action = (options: quadrille.ActionOptions): Handler => [[quadrille.Action(options)], () => undefined];

/** The one effect that the tests' handlers have: a row in `notes`. */
export async function note({ key, n }: Payload, tx: quadrille.SagaTransaction, what = 'note') {
  const isMysql = tx.manager.dataSource.options.type === 'mysql';
  const rest = isMysql ? '(`key`, n, what) VALUES (?, ?, ?)' : '(key, n, what) VALUES ($1, $2, $3)';
  await tx.manager.query(`INSERT INTO notes ${rest}`, [key, n, what]);
}

export interface Program extends Partial<quadrille.QuadrilleModuleOptions> {
  database: string;
  kafka: quadrille.KafkaOptions;
  handlers?: Handler[];
  entities?: any[];
  /** More options for TypeORM. */
  orm?: object;
  /** Runs before the service is made. */
  prepare?: (dataSource: DataSource) => unknown;
  imports?: any[];
}

export async function run({ database, handlers = [], entities, orm, prepare, imports = [], ...options }: Program) {
  class Handlers {}
  handlers.forEach(([decorators, value], at) => {
    const descriptor = { value: (...args: unknown[]) => value(...args) };
    Object.defineProperty(Handlers.prototype, `handler${at}`, descriptor);
    Reflect.decorate(decorators, Handlers.prototype, `handler${at}`, descriptor);
  });
  Controller()(Handlers);

  const type = database.startsWith('mysql:') ? 'mysql' : 'postgres';
  const dataSource = await new DataSource({ type, url: database, entities, ...orm }).initialize();
  await prepare?.(dataSource);
  class Database {}
  class Service {}
  const providers = [{ provide: DataSource, useValue: dataSource }];
  Module({
    imports: [
      { module: Database, global: true, providers, exports: [DataSource] },
      quadrille.QuadrilleModule.forRoot({ service: 'dancer', sagas: [dance], ...options }),
      ...imports,
    ],
    controllers: [Handlers],
  })(Service);

  let stopped: Promise<void> | undefined;
  try {
    const app = await NestFactory.create(Service, new ExpressAdapter(), {
      logger: process.env.TEST_LOG ? undefined : false,
      abortOnError: false,
    });
    app.connectMicroservice({ strategy: app.get(quadrille.QuadrilleTransport) });
    await app.init();
    await app.startAllMicroservices();
    const outbox = app.get(quadrille.Outbox);
    return {
      app,
      dataSource,
      outbox,
      health: () => app.get(quadrille.QuadrilleHealth).check(),
      emit: (event: typeof Opened, data: any) => dataSource.transaction((manager) => outbox.emit(manager, event, data)),
      stop: () => (stopped ??= app.close().then(() => dataSource.destroy())),
    };
  } catch (error) {
    await dataSource.destroy();
    throw error;
  }
}
