import { fork } from 'node:child_process';
import { relative } from 'node:path';

const TIMEOUT = 120_000;

/** `services` loads only the configuration. `handlers` loads each service's code too. */
export type Depth = 'services' | 'handlers';

export interface Inspection {
  /** The project's files that it read, or tried to. */
  readonly files: readonly string[];
  readonly error?: string;
  readonly services?: readonly string[];
  /** Those of them whose `dialect` is MySQL. */
  readonly onMysql?: readonly string[];
  /** Changes when the console has to start again. */
  readonly fingerprint?: string;
}

/** Loads the user's code in a process of its own, since a module is imported only once, and may hang or exit. */
export function inspectConfig(
  configFile: string,
  depth: Depth,
  variables: Readonly<Record<string, string>>,
  signal: AbortSignal,
): Promise<Inspection> {
  return new Promise((resolve) => {
    const child = fork(new URL('./inspect-process.js', import.meta.url), [configFile, depth], {
      env: { ...process.env, ...variables },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      execArgv: process.execArgv.filter((flag) => !flag.startsWith('--inspect')),
      timeout: TIMEOUT,
      killSignal: 'SIGKILL',
      signal,
    });
    // Each message adds to what is known, so a process that ends halfway has still named its files.
    const files = new Set([configFile]);
    let result: Omit<Inspection, 'files'> | undefined;
    child.on('message', (message: string | typeof result) => {
      if (typeof message === 'string') files.add(message);
      else result = message;
    });
    const finish = (how: string): void => {
      const error = `Cannot load ${relative('', configFile)}: its code ${how}.`;
      resolve({ files: [...files], ...(result ?? { error }) });
    };
    child.on('error', ({ message }) => finish(`could not be run (${message})`));
    child.on('close', (code, killedBy) => {
      finish(
        child.killed
          ? `did not finish in ${TIMEOUT / 1000} s`
          : `ended the process (${killedBy ?? `exit code ${code}`})`,
      );
    });
  });
}
