import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

/**
 * Aborts, with the name of a signal, when the command should end. A repeat is ignored, since under npm one Ctrl-C
 * arrives twice.
 */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stopping.abort(name));
  // A closed terminal or pipe must not cut the shutdown short.
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error').on('error', () => stopping.abort('SIGHUP'));
  }
  if (process.env.npm_lifecycle_event) whenOrphaned(() => stopping.abort('SIGHUP'));
  return stopping.signal;
}

/** npm cannot pass on a `kill -9`, so this notices that it has gone. It is the parent, or the parent of an `sh -c`. */
function whenOrphaned(react: () => void): void {
  const parent = process.ppid;
  const { command, ppid: grandparent } = processOf(parent);
  const isShell = /^(\S*\/)?(ba|da|z)?sh -c /.test(command);
  const isOrphan = (): boolean => process.ppid !== parent || (isShell && processOf(parent).ppid !== grandparent);
  setInterval(() => isOrphan() && react(), isShell ? 1000 : 250).unref();
}

function processOf(pid: number): { command: string; ppid?: string } {
  if (!existsSync('/proc/self/stat')) {
    const { stdout } = spawnSync('ps', ['-o', 'ppid=', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' });
    const [, ppid, command = ''] = /(\d+) +(.*)/.exec(stdout ?? '') ?? [];
    return { command, ppid };
  }
  try {
    const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
    return { command, ppid: /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] };
  } catch {
    return { command: '' };
  }
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}
