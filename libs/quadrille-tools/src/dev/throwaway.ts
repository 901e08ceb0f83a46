import { inspect } from 'node:util';
import { Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';
import { createDatabases, startBoth } from './servers.js';
import { databaseOf, type Settings, settingsOf } from './settings.js';

export interface ServersOptions {
  /** Each gets an empty database. Default: none. */
  readonly services?: readonly string[];
  /** `false` starts only Postgres, which is all that the test kit needs. */
  readonly kafka?: boolean;
}

export interface Servers {
  /** `TEST_POSTGRES_URL`, `KAFKA_BROKERS`, and `<SERVICE>_DATABASE_URL` for each service. */
  readonly env: Readonly<Record<string, string>>;
  /** Stops the servers and deletes their data. That also happens if this process ends first. */
  stop(): Promise<void>;
}

/** Starts an empty Postgres and Kafka on free ports of 127.0.0.1, for a run of tests. */
export async function startServers(options: ServersOptions = {}): Promise<Servers> {
  const { services = [] } = options;
  if (
    !Array.isArray(services) ||
    !services.every((name) => typeof name === 'string' && /^[a-z\d][\w.-]*$/i.test(name))
  ) {
    throw new SetupError(`"services" must be a list of services' names, such as ['orders']; got ${inspect(services)}.`);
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
  { services = [], kafka = true }: ServersOptions,
): Promise<Settings> {
  supervisor.on('progress', (message) => console.error(message));
  const addresses = await startBoth(supervisor, {
    postgres: { settings: { fsync: 'off' } },
    kafka: kafka ? {} : undefined,
  });
  try {
    const settings = settingsOf(addresses, services);
    await createDatabases(addresses.postgres, services.map(databaseOf));
    return settings;
  } catch (error) {
    await supervisor.close();
    throw error;
  }
}
