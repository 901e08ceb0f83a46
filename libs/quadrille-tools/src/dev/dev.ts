import { dirname, join, relative } from 'node:path';
import { FolderInUse, Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';
import { stopSignal, whenAborted } from '../stop-signal.js';
import { withdraw } from './announcement.js';
import { signInLink } from './dev-console.js';
import { DevFolder } from './dev-folder.js';
import { Project } from './project.js';
import { say, warn } from './screen.js';
import { startBoth } from './servers.js';

export interface DevOptions {
  /** The configuration or, while there is none, each path in the project's folder that it may come to have. */
  readonly configFiles: readonly [string, ...string[]];
  readonly port?: number;
  readonly postgresPort?: number;
  readonly mysqlPort?: number;
  readonly kafkaPort?: number;
  readonly fresh?: boolean;
}

/** `quadrille dev`: runs the servers and the console, and follows the configuration, until it is told to stop. */
export async function runDev({
  configFiles,
  fresh,
  port,
  postgresPort,
  mysqlPort,
  kafkaPort,
}: DevOptions): Promise<void> {
  const folder = new DevFolder(join(dirname(configFiles[0]), '.quadrille'));
  const stopping = stopSignal();
  const supervisor = (await take(folder)).on('progress', say);
  void whenAborted(stopping).then(() => {
    say('Stopping');
    withdraw(folder.path);
    return supervisor.close();
  });
  try {
    const kept = await folder.prepare(
      { postgres: postgresPort, mysql: mysqlPort, kafka: kafkaPort, console: port },
      warn,
    );
    if (fresh) folder.wipe();
    say(`Starting Postgres and Kafka${fresh ? ', with no data' : ''}`);
    const { postgres, kafka } = kept.ports;
    const addresses = await startBoth(supervisor, { postgres: { port: postgres }, kafka: { port: kafka } });
    await new Project(configFiles, supervisor, folder, kept, addresses).follow();
  } catch (error) {
    if (!stopping.aborted) throw error;
  } finally {
    withdraw(folder.path);
    await supervisor.close();
  }
}

function take(folder: DevFolder): Promise<Supervisor> {
  return Supervisor.open(folder.path).catch((error: unknown) => {
    if (!(error instanceof FolderInUse)) throw error;
    const kept = folder.read();
    throw new SetupError(
      `"quadrille dev" is already running for this project, as process ${error.pid}: use that one, or stop it. ` +
        `Its settings are in ${relative('', join(folder.path, 'env'))}` +
        (kept ? `, and its console is at ${signInLink(kept)}` : '.'),
    );
  });
}
