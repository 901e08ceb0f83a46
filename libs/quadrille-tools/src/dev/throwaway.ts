import { inspect } from 'node:util';
import { Supervisor } from '../processes/supervisor.js';
import { WITHOUT_SYNC } from '../servers/mysql.js';
import { SetupError } from '../setup-error.js';
import { MysqlOnDemand } from './mysql.js';
import { createDatabases, startBoth } from './servers.js';
import { databaseOf, type Settings, settingsOf } from './settings.js';

export interface ServersOptions {
  /** Each gets an empty database. Default: none. */
  readonly services?: readonly string[];
  /** Those of the `services` whose database is on MySQL, which is started for them. */
  readonly onMysql?: readonly string[];
  /** `false` starts only the databases, which are all that the test kit needs. */
  readonly kafka?: boolean;
}

export interface Servers {
  /** `TEST_POSTGRES_URL`, `KAFKA_BROKERS`, and `<SERVICE>_DATABASE_URL` for each service. With MySQL, `TEST_MYSQL_URL`. */
  readonly env: Readonly<Record<string, string>>;
  /** Stops the servers and deletes their data. That also happens if this process ends first. */
  stop(): Promise<void>;
}

/** Starts an empty Postgres and Kafka on free ports of 127.0.0.1, for a run of tests. */
export async function startServers(options: ServersOptions = {}): Promise<Servers> {
  const { services = [], onMysql = [] } = options;
  if (
    !Array.isArray(services) ||
    !services.every((name) => typeof name === 'string' && /^[a-z\d][\w.-]*$/i.test(name))
  ) {
    throw new SetupError(`"services" must be a list of services' names, such as ['orders']; got ${inspect(services)}.`);
  }
  if (!Array.isArray(onMysql) || !onMysql.every((name) => services.includes(name))) {
    throw new SetupError(`"onMysql" must be a list of some of the "services"; got ${inspect(onMysql)}.`);
  }
  const supervisor = await Supervisor.open();
  const { variables } = await startThrowaway(supervisor, options);
  return { env: variables, stop: () => supervisor.close() };
}

/**
 * On a failure, it closes the supervisor.
 * @internal
 */
export async function startThrowaway(
  supervisor: Supervisor,
  { services = [], onMysql = [], kafka = true }: ServersOptions,
): Promise<Settings> {
  supervisor.on('progress', (message) => console.error(message));
  const addresses = await startBoth(supervisor, {
    postgres: { settings: { fsync: 'off' } },
    kafka: kafka ? {} : undefined,
  });
  try {
    const mysql = await new MysqlOnDemand(supervisor, { settings: WITHOUT_SYNC }).provide(onMysql);
    const settings = settingsOf({ ...addresses, mysql }, services, onMysql);
    await createDatabases(addresses.postgres, services.filter((name) => !onMysql.includes(name)).map(databaseOf));
    return settings;
  } catch (error) {
    await supervisor.close();
    throw error;
  }
}
