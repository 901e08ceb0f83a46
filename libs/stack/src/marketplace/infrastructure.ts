import type { Supervisor } from '#tools/processes/supervisor.js';
import { type KafkaOptions, startKafka } from '#tools/servers/kafka.js';
import { type PostgresOptions, startPostgres } from '#tools/servers/postgres.js';
import { SetupError } from '#tools/setup-error.js';
import { once } from 'node:events';
import { connect } from 'node:net';
import { type SearchOptions, startSearch } from '../servers/search.js';
import type { Environment } from './apps.js';

export interface InfrastructureOptions {
  postgres?: PostgresOptions;
  kafka?: KafkaOptions;
  search?: SearchOptions;
}

export interface Infrastructure {
  postgres: string;
  brokers: string[];
  search: string;
}

/** Uses the servers that the settings name, and starts the others. */
export async function provideInfrastructure(
  supervisor: Supervisor,
  { POSTGRES_URL, KAFKA_BROKERS, SEARCH_URL }: Environment,
  options: InfrastructureOptions,
): Promise<Infrastructure> {
  const givenBrokers = KAFKA_BROKERS?.split(/[\s,]+/);
  if (givenBrokers) await reach('KAFKA_BROKERS', ...givenBrokers.map((broker) => `kafka://${broker}`));
  if (SEARCH_URL) await reach('SEARCH_URL', SEARCH_URL);

  const starting: Promise<unknown>[] = [];
  const announced = async <T>(name: string, start: Promise<T>): Promise<T> => {
    starting.push(start);
    supervisor.emit('progress', `Starting ${name}`);
    const server = await start;
    supervisor.emit('progress', `${name} is ready`);
    return server;
  };
  try {
    const [postgres, brokers, search] = await Promise.all([
      POSTGRES_URL ?? announced('Postgres', startPostgres(supervisor, options.postgres)).then(({ url }) => url),
      givenBrokers ?? announced('Kafka', startKafka(supervisor, options.kafka)).then((kafka) => kafka.brokers),
      SEARCH_URL ?? announced('Elasticsearch', startSearch(supervisor, options.search)).then(({ url }) => url),
    ]);
    return { postgres, brokers, search };
  } catch (error) {
    // The others may be in the middle of a download or of initdb, which must not outlive the failure.
    await Promise.allSettled([supervisor.close(), ...starting]);
    throw error;
  }
}

async function reach(setting: string, ...urls: string[]): Promise<void> {
  const knock = async (url: string): Promise<void> => {
    const { hostname, port, protocol } = new URL(url);
    const socket = connect(Number(port || (protocol === 'https:' ? 443 : 80)), hostname.replace(/^\[|\]$/g, ''));
    await once(socket, 'connect', { signal: AbortSignal.timeout(10_000) }).finally(() => socket.destroy());
  };
  await Promise.any(urls.map(knock)).catch(() => {
    throw new SetupError(`Nothing answers at ${setting}: start that server, or unset ${setting} to have one started.`);
  });
}
