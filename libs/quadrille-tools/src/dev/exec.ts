import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';
import { stopSignal, whenAborted } from '../stop-signal.js';
import { announce } from './announcement.js';
import { inspectConfig } from './inspect.js';
import { startThrowaway } from './throwaway.js';

/** `quadrille dev -- <command>`: runs it with the settings of throwaway servers, and gives its exit code. */
export async function runWithServers(
  command: string[],
  { configFile, kafka }: { configFile?: string; kafka: boolean },
): Promise<number> {
  const stopping = stopSignal();
  const inspection = configFile ? await inspectConfig(configFile, 'services', {}, stopping) : undefined;
  if (stopping.aborted) return codeOf(stopping.reason as NodeJS.Signals);
  if (inspection?.error !== undefined) throw new SetupError(inspection.error);

  const supervisor = await Supervisor.open();
  const abandon = (): void => void supervisor.close();
  stopping.addEventListener('abort', abandon);
  try {
    const settings = await startThrowaway(supervisor, {
      services: inspection?.services,
      onMysql: inspection?.onMysql,
      kafka,
    });
    stopping.throwIfAborted();
    // From here on the servers outlast the command, which may need them to clear up.
    stopping.removeEventListener('abort', abandon);
    const QUADRILLE_DEV_FILE = announce(supervisor.dataDir, configFile, settings);
    return await run(command, { ...settings.variables, QUADRILLE_DEV_FILE }, stopping);
  } catch (error) {
    if (stopping.aborted) return codeOf(stopping.reason as NodeJS.Signals);
    throw error;
  } finally {
    await supervisor.close();
  }
}

async function run([program, ...args]: string[], variables: object, stopping: AbortSignal): Promise<number> {
  const child = spawn(program!, args, { stdio: 'inherit', env: { ...process.env, ...variables } });
  void whenAborted(stopping).then(() => {
    // A terminal has sent its Ctrl-C to the command too, and many take a second one as "skip the clearing up".
    if (stopping.reason !== 'SIGINT' || !isatty(0)) child.kill(stopping.reason as NodeJS.Signals);
  });
  const [code, signal] = (await once(child, 'exit').catch(({ code }: NodeJS.ErrnoException) => {
    throw new SetupError(
      code === 'ENOENT' ? `There is no command "${program}".` : `Cannot run "${program}" (${code}).`,
    );
  })) as [number | null, NodeJS.Signals];
  return code ?? codeOf(signal);
}

/** As a shell reports it. */
function codeOf(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}
