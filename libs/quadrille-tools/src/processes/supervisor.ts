import { spawn } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { SetupError } from '../setup-error.js';
import { ManagedProcess, type ProcessSpec } from './managed-process.js';
import { livePid, signalGroup, waitForExit, writePidFile } from './pid-file.js';
import type { Server } from './server.js';

interface SupervisorEvents {
  /** A line that a process printed. */
  line: [name: string, line: string];
  /** A process started or ended. */
  pids: [];
  /** Something that whoever is waiting would like to know. */
  progress: [message: string];
}

export class FolderInUse extends SetupError {
  constructor(
    readonly pid: number | undefined,
    folder: string,
    setting?: string,
  ) {
    super(
      `Process ${pid} is already running a stack in ${folder}: stop it${setting ? `, or set another ${setting}` : ''}.`,
    );
  }
}

// When its input closes without a line, it gives the folder's processes half a minute to end, and deletes the folder.
const JANITOR = `read -r _ && exit
  for file in "$1"/run/*.pid; do
    read -r pid < "$file" || continue
    while [ $((waited += 1)) -le 30 ] && kill -0 "$pid"; do sleep 1; done
  done
  rm -rf "$1"`;

/** Owns a data folder and every process that runs on it. */
export class Supervisor extends EventEmitter<SupervisorEvents> {
  private readonly tiers: Server[][] = [];
  private readonly aborter = new AbortController();
  private closed: Promise<void> | undefined;
  private janitor: Writable | undefined;

  private constructor(
    readonly dataDir: string,
    /** Whether `close()` deletes the folder. */
    readonly temporary: boolean,
  ) {
    super();
  }

  /**
   * Takes the folder, ending whatever a killed predecessor left. With no folder, uses one that `close()` deletes.
   * `setting` is the variable with which the user chooses the folder, if there is one.
   */
  static async open(dataDir?: string, setting?: string): Promise<Supervisor> {
    const supervisor = new Supervisor(dataDir === undefined ? temporaryFolder() : resolve(dataDir), !dataDir);
    await supervisor.lock(setting);
    if (supervisor.temporary) supervisor.janitor = deleteIfKilled(supervisor.dataDir);
    await supervisor.endLeftovers();
    return supervisor;
  }

  /** Aborts when closing begins. */
  get signal(): AbortSignal {
    return this.aborter.signal;
  }

  get servers(): Server[] {
    return this.tiers.flat();
  }

  /** Registers a process without starting it. Higher tiers depend on lower ones, and are stopped before them. */
  add(spec: ProcessSpec, tier = 0): Server {
    const { name } = spec;
    const server = new ManagedProcess(spec, {
      logFile: join(this.dataDir, 'logs', `${name}.log`),
      pidFile: join(this.dataDir, 'run', `${name}.pid`),
      isClosing: () => this.signal.aborted,
      onLine: (line) => this.emit('line', name, line),
      onPidChange: () => this.emit('pids'),
      onCrash: (how, waitMs) => this.emit('progress', `${name} died (${how}); restarting it in ${waitMs} ms`),
    });
    return this.adopt(server, tier);
  }

  /** Registers a server that is no child process, so that it is stopped with the others. */
  adopt(server: Server, tier = 0): Server {
    (this.tiers[tier] ??= []).push(server);
    return server;
  }

  close(): Promise<void> {
    return (this.closed ??= this.stopAll());
  }

  private async stopAll(): Promise<void> {
    this.aborter.abort();
    try {
      writePidFile(this.closingFile, process.pid);
    } catch {
      // A full disk or a deleted folder must not stop the shutdown.
    }
    for (const [level, tier = []] of [...this.tiers.entries()].reverse()) {
      // Files about to be deleted need no clean shutdown, but Postgres frees its shared memory only in one.
      const end = (server: Server): Promise<void> =>
        this.temporary && level === 0 && !server.name.startsWith('postgres') ? server.kill() : server.stop();
      await Promise.all(tier.map(end));
    }
    for (const path of this.temporary ? [this.dataDir] : [this.lockFile, this.closingFile]) {
      rmSync(path, { recursive: true, force: true });
    }
    this.janitor?.end('\n');
  }

  private get lockFile(): string {
    return join(this.dataDir, 'run', 'lock');
  }

  private get closingFile(): string {
    return join(this.dataDir, 'run', 'closing');
  }

  private async lock(setting?: string): Promise<void> {
    const busy = (): SetupError => new FolderInUse(livePid(this.lockFile), this.dataDir, setting);
    // A stack that has just been told to stop is waited for.
    const deadline = Date.now() + 120_000;
    while (!(await waitForExit(this.lockFile, 2000))) {
      if (livePid(this.closingFile) === undefined || Date.now() > deadline) throw busy();
    }
    try {
      mkdirSync(this.dataDir, { recursive: true });
      for (const folder of ['run', 'logs']) mkdirSync(join(this.dataDir, folder), { recursive: true, mode: 0o700 });
      rmSync(this.lockFile, { force: true });
      writePidFile(this.lockFile, process.pid, 'wx');
    } catch (error) {
      if (livePid(this.lockFile) !== undefined) throw busy();
      const { code } = error as NodeJS.ErrnoException;
      const fix = setting ? `set ${setting} to a folder of your own` : 'make it a folder of your own';
      throw new SetupError(`Cannot write to ${this.dataDir} (${code}): ${fix}.`);
    }
  }

  private async endLeftovers(): Promise<void> {
    const folder = join(this.dataDir, 'run');
    const endOne = async (file: string): Promise<void> => {
      for (const signal of ['SIGINT', 'SIGKILL'] as const) {
        const pid = livePid(file);
        if (pid !== undefined) signalGroup(pid, signal);
        await waitForExit(file, 10_000);
      }
      rmSync(file, { force: true });
    };
    const files = readdirSync(folder).filter((name) => name.endsWith('.pid'));
    await Promise.all(files.map((name) => endOne(join(folder, name))));
  }
}

function deleteIfKilled(folder: string): Writable {
  const janitor = spawn('/bin/sh', ['-c', JANITOR, 'janitor', folder], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  janitor.unref();
  return (janitor.stdin as Socket).unref().on('error', () => undefined);
}

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'quadrille-'));
  // Servers that refuse to run as root must be able to pass through.
  chmodSync(folder, 0o711);
  return folder;
}
