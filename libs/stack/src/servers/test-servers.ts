import type { Supervisor } from '#tools/processes/supervisor.js';
import { startKafka } from '#tools/servers/kafka.js';
import { startPostgres } from '#tools/servers/postgres.js';
import { startSearch } from './search.js';

/** Starts those of the tests' servers that `given` does not name, and gives the settings for all three. */
export async function startTestServers(
  supervisor: Supervisor,
  given: NodeJS.ProcessEnv,
): Promise<Record<string, string>> {
  const [TEST_POSTGRES_URL, TEST_KAFKA_BROKERS, TEST_SEARCH_URL] = await Promise.all([
    given.TEST_POSTGRES_URL || startPostgres(supervisor, { settings: { fsync: 'off' } }).then(({ url }) => url),
    given.TEST_KAFKA_BROKERS || startKafka(supervisor).then(({ brokers }) => brokers.join(',')),
    given.TEST_SEARCH_URL || startSearch(supervisor).then(({ url }) => url),
  ]);
  return { TEST_POSTGRES_URL, TEST_KAFKA_BROKERS, TEST_SEARCH_URL };
}
