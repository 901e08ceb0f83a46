import { Module, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Outbox, QuadrilleModule, type QuadrilleModuleOptions, QuadrilleTransport } from 'quadrille';
import { DataSource } from 'typeorm';
import { typeOf } from '../harness/workload.js';

export interface AppSettings extends Pick<
  QuadrilleModuleOptions,
  'service' | 'kafka' | 'relay' | 'sagas' | 'preparedStatements'
> {
  readonly database: string;
}

export interface App {
  readonly outbox: Outbox;
  readonly dataSource: DataSource;
  close(): Promise<void>;
}

/** A service as a user would boot it, with every setting at its default. */
export async function startApp({ database, ...options }: AppSettings, controllers: Type[]): Promise<App> {
  @Module({
    imports: [TypeOrmModule.forRoot({ type: typeOf(database), url: database }), QuadrilleModule.forRoot(options)],
    controllers,
  })
  class BenchModule {}

  const app = await NestFactory.create(BenchModule, { logger: ['error', 'warn'] });
  app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
  await app.init();
  await app.startAllMicroservices();
  return { outbox: app.get(Outbox), dataSource: app.get(DataSource), close: () => app.close() };
}
