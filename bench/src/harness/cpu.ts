import { existsSync, readdirSync, readFileSync } from 'node:fs';

const MS_PER_TICK = 10;

interface Process {
  readonly pid: number;
  readonly parent: number;
  /** With that of the children that have ended. */
  readonly ms: number;
}

/** The CPU milliseconds used so far by each process with its children, by its name. Linux only. */
export function cpuTimes(pids: Readonly<Record<string, number>>): Record<string, number> {
  if (!existsSync('/proc/self/stat')) return {};
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? (read(Number(name)) ?? []) : []));
  const family = (head: number): number =>
    all.reduce((sum, { pid, parent, ms }) => (pid === head || parent === head ? sum + ms : sum), 0);
  return Object.fromEntries(Object.entries(pids).map(([name, pid]) => [name, family(pid)]));
}

function read(pid: number): Process | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [, parent = 0, ...rest] = stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .map(Number);
    return { pid, parent, ms: MS_PER_TICK * rest.slice(9, 13).reduce((sum, ticks) => sum + ticks) };
  } catch {
    return undefined; // It has just ended.
  }
}
