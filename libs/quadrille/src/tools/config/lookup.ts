import type { KafkaOptions } from '../../model/options.js';
import type { Databases } from '../admin/system.js';
import type { QuadrilleConfig, ServiceConfig } from './config.js';

const HINT =
  'If it takes addresses from the environment or a running system, set them or start that, as with "quadrille dev".';

export function serviceOf({ services }: QuadrilleConfig, name: string): ServiceConfig {
  const service = Object.hasOwn(services, name) ? services[name] : undefined;
  if (service) return service;
  throw new Error(`The configuration has no service "${name}"; it lists ${Object.keys(services).join(', ')}.`);
}

/** The database URL of each service that is named or, with no names, of every service that has one. */
export function databasesOf(config: QuadrilleConfig, names: readonly string[] = []): Record<string, string> {
  const wanted = names.length > 0 ? names : Object.keys(config.services).filter((n) => serviceOf(config, n).database);
  if (wanted.length === 0) {
    throw new Error(
      `This command needs the databases, and the configuration gives no service a "database" URL. ${HINT}`,
    );
  }
  return Object.fromEntries(
    wanted.map((name) => {
      const { database } = serviceOf(config, name);
      if (database) return [name, database];
      throw new Error(
        `This command needs the database of ${name}, which has no "database" URL in the configuration. ${HINT}`,
      );
    }),
  );
}

/** Every service's database with its schema, for `openSystem`. */
export function connectionsOf(config: QuadrilleConfig): Databases {
  return Object.fromEntries(
    Object.entries(databasesOf(config)).map(([name, connectionString]) => [
      name,
      { connectionString, schema: serviceOf(config, name).schema },
    ]),
  );
}

export function kafkaOf({ kafka }: QuadrilleConfig): KafkaOptions {
  if (kafka && kafka.brokers.length > 0) return kafka;
  throw new Error(`This command needs Kafka, and the configuration has no "kafka.brokers". ${HINT}`);
}
