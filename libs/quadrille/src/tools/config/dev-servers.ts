import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { QuadrilleConfig } from './config.js';

/** What `quadrille dev` writes down about its servers for as long as it runs. */
export interface DevServers {
  readonly pid: number;
  /** The real path of the one configuration that they are for. */
  readonly configFile?: string;
  readonly variables: Readonly<Record<string, string>>;
  /** By service. */
  readonly databases: Readonly<Record<string, string>>;
  readonly brokers: readonly string[];
}

/** The servers that `quadrille dev` is running for a configuration, if any. */
export function devServersOf(configFile: string): DevServers | undefined {
  try {
    const file = process.env.QUADRILLE_DEV_FILE || join(dirname(configFile), '.quadrille', 'run', 'dev.json');
    const servers = JSON.parse(readFileSync(file, 'utf8')) as DevServers;
    process.kill(servers.pid, 0); // Throws if the file was left by `kill -9`.
    return servers.configFile === realpathSync(configFile) ? servers : undefined;
  } catch {
    return undefined;
  }
}

/** A variable that the user has pointed at another system. Half of one system with half of another is never meant. */
export function overridden({ variables }: DevServers): string | undefined {
  return Object.keys(variables).find(
    (name) => !/^TEST_(POSTGRES|MYSQL)_URL$/.test(name) && process.env[name] && process.env[name] !== variables[name],
  );
}

export function setVariables({ variables }: DevServers): void {
  for (const [name, value] of Object.entries(variables)) process.env[name] ||= value;
}

/** Fills in the addresses that a configuration leaves out. A service with only a manifest may have no database. */
export function withAddresses(config: QuadrilleConfig, { databases, brokers }: DevServers): QuadrilleConfig {
  const services = Object.entries(config.services).map(([name, service]) =>
    service.module && !service.database && Object.hasOwn(databases, name)
      ? ([name, { ...service, database: databases[name] }] as const)
      : ([name, service] as const),
  );
  const kafka = config.kafka?.brokers.length || !brokers.length ? config.kafka : { ...config.kafka, brokers };
  return { ...config, services: Object.fromEntries(services), kafka };
}

/** The services, and `Kafka`, for which the configuration has addresses of its own. */
export function elsewhere({ services, kafka }: QuadrilleConfig, { databases, brokers }: DevServers): string[] {
  const names = Object.keys(services).filter((name) => {
    const { database } = services[name]!;
    return database && !database.startsWith(databases[name] ?? '\0');
  });
  return kafka && kafka.brokers.join() !== brokers.join() ? [...names, 'Kafka'] : names;
}
