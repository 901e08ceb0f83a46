import { SetupError } from '#tools/setup-error.js';
import { join } from 'node:path';
import type { KafkaOptions } from 'quadrille';
import { loadConfig } from 'quadrille/config';
import { ROOT } from './root.js';

export interface Connections {
  /** The database of each service that has one in the environment or the running stack. */
  readonly databases: Readonly<Record<string, string>>;
  readonly otherDatabases: Readonly<Record<string, string>>;
  readonly kafka: KafkaOptions;
}

/** The marketplace's servers, as the `quadrille` command finds them. It reads the build, since an image has no source. */
export async function readConnections(): Promise<Connections> {
  const { services, kafka, backup } = await loadConfig(join(ROOT, 'dist', 'quadrille.config.js'));
  if (!kafka) {
    throw new SetupError('No stack is running: run npm start, or set DATA_DIR, or KAFKA_BROKERS and the databases.');
  }
  const databases = Object.entries(services).flatMap(([name, { database }]): [string, string][] =>
    database ? [[name, database]] : [],
  );
  return { databases: Object.fromEntries(databases), otherDatabases: backup?.otherDatabases ?? {}, kafka };
}
