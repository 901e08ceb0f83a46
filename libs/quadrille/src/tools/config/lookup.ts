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

/** The database of each service that has one, with its schema, for `openSystem`. */
export function connectionsOf({ services }: QuadrilleConfig): Databases {
  const databases = Object.entries(services).flatMap(([name, { database, schema }]) =>
    database ? [[name, { connectionString: database, schema }] as const] : [],
  );
  if (databases.length > 0) return Object.fromEntries(databases);
  throw new Error(`This command needs the databases, and the configuration gives no service a "database" URL. ${HINT}`);
}

export function kafkaOf({ kafka }: QuadrilleConfig): KafkaOptions {
  if (kafka && kafka.brokers.length > 0) return kafka;
  throw new Error(`This command needs Kafka, and the configuration has no "kafka.brokers". ${HINT}`);
}
