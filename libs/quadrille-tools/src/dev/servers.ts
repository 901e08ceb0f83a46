import pg from 'pg';
import type { Supervisor } from '../processes/supervisor.js';
import { type KafkaOptions, startKafka } from '../servers/kafka.js';
import { type PostgresOptions, startPostgres } from '../servers/postgres.js';
import type { Addresses } from './settings.js';

/** Starts Postgres, and Kafka if it has options. When either fails, it closes the supervisor. */
export async function startBoth(
  supervisor: Supervisor,
  options: { postgres: PostgresOptions; kafka?: KafkaOptions },
): Promise<Addresses> {
  const starting = [
    startPostgres(supervisor, options.postgres),
    options.kafka ? startKafka(supervisor, options.kafka) : Promise.resolve({ brokers: [] }),
  ] as const;
  try {
    const [{ url }, { brokers }] = await Promise.all(starting);
    return { postgres: url, brokers };
  } catch (error) {
    // The other may be in the middle of a download or of initdb, which must not outlive the failure.
    void supervisor.close();
    await Promise.allSettled(starting);
    await supervisor.close();
    throw error;
  }
}

/** Makes those that do not exist. */
export async function createDatabases(postgres: string, names: readonly string[]): Promise<void> {
  const admin = new pg.Client({ connectionString: postgres, connectionTimeoutMillis: 30_000 });
  try {
    await admin.on('error', () => undefined).connect();
    const { rows } = await admin.query<{ name: string }>(
      'SELECT unnest($1::text[]) AS name EXCEPT SELECT datname FROM pg_database',
      [names],
    );
    for (const { name } of rows) await admin.query(`CREATE DATABASE ${admin.escapeIdentifier(name)}`);
  } finally {
    await admin.end();
  }
}
