import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

/** Process ids are reused, so a pid file holds the process's start time too. */
export function writePidFile(file: string, pid: number, flag: 'w' | 'wx' = 'w'): void {
  writeFileSync(file, `${pid}\n${startTime(pid) ?? ''}`, { flag });
}

/** The recorded pid, if that very process is still running. */
export function livePid(file: string): number | undefined {
  const [pid, recorded] = (readIfPresent(file) ?? '').split('\n');
  return recorded && recorded === startTime(Number(pid)) ? Number(pid) : undefined;
}

/** Resolves to false if the recorded process still runs after `timeoutMs`. */
export async function waitForExit(file: string, timeoutMs: number): Promise<boolean> {
  const deadline = Date.now() + timeoutMs;
  while (livePid(file) !== undefined) {
    if (Date.now() > deadline) return false;
    await delay(50);
  }
  return true;
}

export function signalGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-leader, signal);
  } catch {
    // The group has already gone.
  }
}

function startTime(pid: number): string | undefined {
  if (!existsSync('/proc/self/stat')) {
    return spawnSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim() || undefined;
  }
  const stat = readIfPresent(`/proc/${pid}/stat`);
  if (stat === undefined) return undefined;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, ticksSinceBoot] = [fields[0], fields[17], fields[19]];
  if (state === 'Z' && threads === '1') return undefined;
  return `${readIfPresent('/proc/sys/kernel/random/boot_id')?.trim()}:${ticksSinceBoot}`;
}

function readIfPresent(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
}
