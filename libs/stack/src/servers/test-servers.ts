import type { Supervisor } from '#tools/processes/supervisor.js';
import { startKafka } from '#tools/servers/kafka.js';
import { findMysql, startMysql, WITHOUT_SYNC } from '#tools/servers/mysql.js';
import { startPostgres } from '#tools/servers/postgres.js';
import { startSearch } from './search.js';

/** Far from UTC, and not by whole hours, so that any test fails whose outcome depends on it. */
const MYSQL_TIME_ZONE = '+05:45';

/**
 * Starts those of the tests' servers that `given` does not name, and gives the settings for all. Only slow tests need
 * MySQL, and it is left out on a machine that has none.
 */
export async function startTestServers(
  supervisor: Supervisor,
  given: NodeJS.ProcessEnv,
  { mysql = true } = {},
): Promise<Record<string, string>> {
  const mysqlUrl = async (): Promise<string | undefined> => {
    if (!mysql || !(await findMysql())) return undefined;
    return (await startMysql(supervisor, { settings: { ...WITHOUT_SYNC, 'default-time-zone': MYSQL_TIME_ZONE } })).url;
  };
  const [TEST_POSTGRES_URL, TEST_KAFKA_BROKERS, TEST_SEARCH_URL, TEST_MYSQL_URL] = await Promise.all([
    given.TEST_POSTGRES_URL || startPostgres(supervisor, { settings: { fsync: 'off' } }).then(({ url }) => url),
    given.TEST_KAFKA_BROKERS || startKafka(supervisor).then(({ brokers }) => brokers.join(',')),
    given.TEST_SEARCH_URL || startSearch(supervisor).then(({ url }) => url),
    given.TEST_MYSQL_URL || mysqlUrl(),
  ]);
  return { TEST_POSTGRES_URL, TEST_KAFKA_BROKERS, TEST_SEARCH_URL, ...(TEST_MYSQL_URL && { TEST_MYSQL_URL }) };
}
