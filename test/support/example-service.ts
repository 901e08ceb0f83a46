import type { INestApplication, Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { QuadrilleTransport } from 'quadrille';
import { createDatabase, type kafkaForTest } from './servers.js';

/**
 * Starts a service that takes its addresses from the environment, by default on a new database, and gives that database's URL. It
 * joins `apps` before it starts, so that the caller closes it even if that fails.
 */
export async function startExampleService(
  module: Type,
  kafka: ReturnType<typeof kafkaForTest>,
  apps: INestApplication[],
  given?: string,
) {
  const database = given ?? (await createDatabase());
  Object.assign(process.env, {
    DATABASE_URL: database,
    KAFKA_BROKERS: kafka.brokers.join(),
    KAFKA_PREFIX: kafka.prefix,
  });
  const app = (await Test.createTestingModule({ imports: [module] }).compile()).createNestApplication({
    logger: false,
  });
  apps.push(app);
  app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
  await app.init();
  await app.startAllMicroservices();
  return database;
}
