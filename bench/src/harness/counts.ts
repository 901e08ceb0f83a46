import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { until } from './measure.js';

/** What a process has asked of its servers. Unlike times, these do not change with the speed of the machine. */
export interface Counts {
  /** As Postgres reports them done. Those inside a stored function are one. */
  readonly statements: number;
  /** Writes to a connection to Postgres. */
  readonly roundTrips: number;
  /** Of transactions that wrote and of those that did not. A statement outside a transaction is one. */
  readonly commits: number;
  readonly kafkaRequests: number;
}

export const NO_COUNTS: Counts = { statements: 0, roundTrips: 0, commits: 0, kafkaRequests: 0 };
export const METER_SIGNAL = 'SIGUSR2';

/** Reads the counts of Node processes that were started with `environment`. */
export class Meters {
  private readonly folder = mkdtempSync(join(tmpdir(), 'quadrille-meters-'));
  private readonly names = new Set<string>();

  /** With BENCH_PROFILE set to a folder, the process also writes a CPU profile there at each reading. */
  environment(name: string): Record<string, string | undefined> {
    const { BENCH_PROFILE } = process.env;
    this.names.add(name);
    return {
      NODE_OPTIONS: `--import=${new URL('meter.js', import.meta.url).href}`,
      METER_FILE: join(this.folder, name),
      METER_PROFILE: BENCH_PROFILE && resolve(BENCH_PROFILE),
    };
  }

  /** The counts so far, by the name of the process. Those that have no meter are left out. */
  async read(pids: Readonly<Record<string, number>>): Promise<Record<string, Counts>> {
    const metered = Object.entries(pids).filter(([name]) => this.names.has(name));
    const readings = metered.map(async ([name, pid]) => {
      const file = join(this.folder, name);
      rmSync(file, { force: true });
      process.kill(pid, METER_SIGNAL);
      await until(() => existsSync(file), 10);
      return [name, JSON.parse(readFileSync(file, 'utf8')) as Counts] as const;
    });
    return Object.fromEntries(await Promise.all(readings));
  }

  close(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
