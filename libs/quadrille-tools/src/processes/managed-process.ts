import { type ChildProcess, spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { SetupError } from '../setup-error.js';
import { LogFile } from './log-file.js';
import { signalGroup, writePidFile } from './pid-file.js';
import type { Server } from './server.js';

export interface ProcessSpec {
  name: string;
  command: string;
  args: string[];
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  user?: { uid: number; gid: number };
  /** A line that it prints when ready, or a question to ask until the answer is yes. */
  ready: RegExp | (() => Promise<boolean>);
  stopSignal?: NodeJS.Signals;
  beforeSpawn?: () => void;
  /** Whether a failed start, with this output, may succeed if tried again. */
  transient?: RegExp;
  /** Picks out of a failed start's output what the user should read. */
  explain?: (output: string[]) => string | undefined;
}

export interface ProcessHost {
  logFile: string;
  pidFile: string;
  isClosing(): boolean;
  onLine(line: string): void;
  onPidChange(): void;
  onCrash(how: string, restartInMs: number): void;
}

interface Run {
  child: ChildProcess;
  output: string[];
  sawReadyLine: boolean;
  /** How it ended, once it has. */
  end?: string;
  ended: Promise<void>;
}

const START_TIMEOUT_MS = 300_000;
const STOP_TIMEOUT_MS = 30_000;
const STABLE_AFTER_MS = 20_000;

// Ends a process group when its standard input closes without a line, which is what `kill -9` of this process does.
const WATCHDOG = 'read -r _ || { kill -s "$1" -- "-$2"; kill -s CONT -- "-$2"; }';

/** A child process in a group of its own that, once started, is restarted whenever it dies unasked. */
export class ManagedProcess implements Server {
  private readonly log: LogFile;
  private run: Run | undefined;
  private wanted = false;
  private supervised = false;
  private quickCrashes = 0;
  private restartTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly spec: ProcessSpec,
    private readonly host: ProcessHost,
  ) {
    this.log = new LogFile(host.logFile);
  }

  get name(): string {
    return this.spec.name;
  }

  get pid(): number | undefined {
    return this.run?.child.pid;
  }

  async start(): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT_MS;
    this.wanted = true;
    while (this.wanted && !this.host.isClosing()) {
      const run = this.run ?? this.spawn();
      while (run.end === undefined && Date.now() < deadline) {
        if (await this.isReady(run)) {
          this.supervised = this.wanted;
          return;
        }
        await delay(150);
      }
      if (!this.wanted) break;
      if (Date.now() > deadline || !this.spec.transient?.test(run.output.join('\n'))) throw this.failure(run);
      await delay(250);
    }
    throw new SetupError(`${this.name} was stopped before it was ready.`);
  }

  stop(): Promise<void> {
    return this.end(this.spec.stopSignal ?? 'SIGTERM');
  }

  kill(): Promise<void> {
    return this.end('SIGKILL');
  }

  async restart(): Promise<void> {
    await this.stop();
    await this.start();
  }

  private async end(signal: NodeJS.Signals): Promise<void> {
    this.wanted = this.supervised = false;
    clearTimeout(this.restartTimer);
    const { run, pid } = this;
    if (!run || pid === undefined) return;
    signalGroup(pid, signal);
    signalGroup(pid, 'SIGCONT');
    const impatience = setTimeout(() => signalGroup(pid, 'SIGKILL'), STOP_TIMEOUT_MS);
    await run.ended;
    clearTimeout(impatience);
  }

  private spawn(): Run {
    clearTimeout(this.restartTimer);
    const { command, args, cwd, env, user, ready, beforeSpawn } = this.spec;
    beforeSpawn?.();
    const child = spawn(command, args, { cwd, env, ...user, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const { promise: ended, resolve } = Promise.withResolvers<void>();
    const run: Run = (this.run = { child, output: [], sawReadyLine: false, ended });
    const startedAt = Date.now();

    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        if (ready instanceof RegExp && !run.sawReadyLine) run.sawReadyLine = ready.test(line);
        if (run.output.push(line) > 50) run.output.shift();
        this.log.append(line);
        this.host.onLine(line);
      });
    }
    child.once('error', (error) => run.output.push(error.message));
    child.once('close', (code, signal) => {
      run.end = signal ?? `exit code ${code}`;
      this.run = undefined;
      this.log.close();
      rmSync(this.host.pidFile, { force: true });
      this.host.onPidChange();
      if (this.supervised) this.restartLater(run.end, Date.now() - startedAt);
      resolve();
    });
    if (child.pid !== undefined) this.watch(child, child.pid);
    return run;
  }

  private watch(child: ChildProcess, pid: number): void {
    const signal = (this.spec.stopSignal ?? 'SIGTERM').slice('SIG'.length);
    const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'watchdog', signal, String(pid)], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    watchdog.stdin.on('error', () => undefined);
    child.once('exit', () => {
      signalGroup(pid, 'SIGKILL');
      watchdog.stdin.end('\n');
      // A busy Postgres backend outlives its postmaster, and would hold these pipes open.
      setTimeout(() => [child.stdout, child.stderr].forEach((pipe) => pipe?.destroy()), 1000).unref();
    });
    writePidFile(this.host.pidFile, pid);
    this.host.onPidChange();
  }

  private restartLater(how: string, livedMs: number): void {
    if (this.host.isClosing()) return;
    this.quickCrashes = livedMs > STABLE_AFTER_MS ? 0 : this.quickCrashes + 1;
    const waitMs = Math.min(100 * 2 ** this.quickCrashes, 10_000);
    this.host.onCrash(how, waitMs);
    this.restartTimer = setTimeout(() => this.host.isClosing() || this.spawn(), waitMs);
  }

  private async isReady(run: Run): Promise<boolean> {
    const { ready } = this.spec;
    return ready instanceof RegExp ? run.sawReadyLine : ready().catch(() => false);
  }

  private failure({ end, output }: Run): SetupError {
    const what = end ? `could not start (${end})` : `was not ready after ${START_TIMEOUT_MS / 1000} s`;
    const cause = this.spec.explain?.(output) ?? output.slice(-10).join('\n');
    return new SetupError(`${this.name} ${what}: ${cause}\nIts log is ${this.log.path}.`);
  }
}
