import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort, LOOPBACK } from '../processes/ports.js';
import type { Server } from '../processes/server.js';
import type { Supervisor } from '../processes/supervisor.js';
import { findPostgres } from './postgres-programs.js';
import { run } from './run.js';
import { handOver, serverFolder, serverUser } from './unprivileged.js';

export interface PostgresOptions {
  /** Server settings, as in postgresql.conf. */
  settings?: Record<string, string | number>;
  /** Of its process and folder. Default: `postgres`. */
  name?: string;
  /** Default: a free one. */
  port?: number;
  /** Fills its data folder in place of `initdb`, and gives the superuser's password. */
  seed?: (dataFolder: string) => Promise<string>;
}

export interface Postgres extends Server {
  /** The superuser's. */
  readonly url: string;
  readonly dataFolder: string;
}

const ENV = { LC_ALL: 'C', PATH: process.env.PATH };

export async function startPostgres(supervisor: Supervisor, options: PostgresOptions = {}): Promise<Postgres> {
  const { name = 'postgres', seed } = options;
  const bin = await findPostgres();
  const folder = serverFolder(supervisor, name);
  const data = join(folder, 'data');
  const passwordFile = join(folder, 'password');
  if (!seed && !existsSync(data)) await initialise(bin, data, passwordFile);
  const password = seed ? await seed(data) : readFileSync(passwordFile, 'utf8');

  const port = options.port ?? (await freePort());
  const settings = {
    port,
    listen_addresses: LOOPBACK,
    unix_socket_directories: '',
    max_connections: 500,
    max_prepared_transactions: 100,
    shared_buffers: '256MB',
    log_checkpoints: 'off',
    ...options.settings,
  };
  const server = supervisor.add({
    name,
    command: join(bin, 'postgres'),
    args: ['-D', data, ...Object.entries(settings).flatMap(([setting, value]) => ['-c', `${setting}=${value}`])],
    cwd: folder,
    env: ENV,
    user: serverUser,
    ready: /ready to accept (read-only )?connections/,
    stopSignal: 'SIGINT',
    // The supervisor knows that the last postmaster is dead; Postgres would take a reused pid or a zombie for it.
    // Backends that outlive it are still noticed, through shared memory.
    beforeSpawn: () => rmSync(join(data, 'postmaster.pid'), { force: true }),
    transient: /pre-existing shared memory block/,
  });
  await server.start();
  return Object.assign(server, {
    url: `postgres://postgres:${password}@${LOOPBACK}:${port}/postgres`,
    dataFolder: data,
  });
}

async function initialise(bin: string, data: string, passwordFile: string): Promise<void> {
  if (!existsSync(passwordFile)) writeFileSync(passwordFile, randomBytes(18).toString('hex'), { mode: 0o600 });
  handOver(passwordFile);
  // Made aside and renamed, so that a start killed halfway leaves nothing that looks like a database.
  const draft = `${data}.draft`;
  rmSync(draft, { recursive: true, force: true });
  const access = ['--username=postgres', '--auth=scram-sha-256', `--pwfile=${passwordFile}`];
  const text = ['--encoding=UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'];
  await run(join(bin, 'initdb'), ['-D', draft, ...access, ...text], { cwd: dirname(data), env: ENV, ...serverUser });
  renameSync(draft, data);
}
