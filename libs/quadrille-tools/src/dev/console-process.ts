// The console of `quadrille dev`. It watches that command's servers, whatever addresses the configuration has.
import type { QuadrilleConfig } from 'quadrille/config';
import { startConsole } from '../console/console.js';
import { readOptions } from '../console/options.js';
import { serveConsole } from '../console/serve.js';
import { loadSubject } from '../console/subject.js';
import { variableOf } from './settings.js';

const { env } = process;
const { KAFKA_BROKERS = '', ...given } = env;

function local(config: QuadrilleConfig): QuadrilleConfig {
  const services = Object.entries(config.services).map(
    ([name, service]) => [name, { ...service, database: service.database && given[variableOf(name)] }] as const,
  );
  const kafka = { ...config.kafka, brokers: KAFKA_BROKERS.split(','), ssl: undefined, sasl: undefined };
  return { ...config, services: Object.fromEntries(services), kafka };
}

try {
  // Not in the environment, where the configuration may look for a DATABASE_URL or PORT of its own.
  await serveConsole(JSON.parse(env.QUADRILLE_DEV_CONSOLE!) as Record<string, string>, async (settings) => {
    const options = readOptions(settings);
    const subject = await loadSubject(options.configFile);
    return startConsole({ ...subject, config: local(subject.config) }, options);
  });
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
process.exit();
