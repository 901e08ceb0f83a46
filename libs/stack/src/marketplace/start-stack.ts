import type { ProcessSpec } from '#tools/processes/managed-process.js';
import { freePort, isFree, LOOPBACK } from '#tools/processes/ports.js';
import { writePrivateJson } from '#tools/processes/private-file.js';
import { secret } from '#tools/processes/secrets.js';
import type { Server } from '#tools/processes/server.js';
import { Supervisor } from '#tools/processes/supervisor.js';
import { SetupError } from '#tools/setup-error.js';
import { rmSync } from 'node:fs';
import type { Build } from '../builds/commit.js';
import { appProcess } from './app-process.js';
import { type Addresses, type App, APPS, type Environment } from './apps.js';
import { provideDatabases } from './databases.js';
import { type InfrastructureOptions, provideInfrastructure } from './infrastructure.js';
import { type Mailbox, startMailbox } from './mailbox.js';
import { restoreBackup } from './restore.js';
import { ROOT } from './root.js';
import { checkSettings } from './settings.js';
import { stackFile, type StackInfo } from './stack-file.js';

export interface StackOptions extends InfrastructureOptions {
  /** By default a temporary folder, which `stop()` deletes. */
  dataDir?: string;
  /** Any of docs/marketplace/settings.md. The environment is not read. With no PORT the gateway takes a free one. */
  settings?: Environment;
  /** The folder of a backup to start from. The databases and topics must be new. */
  restore?: string;
  /** How many of each app, where not 1. There is no console unless this asks for one. */
  replicas?: Record<string, number>;
  /** Another commit's build, which every app runs until `update` moves it to the current one. */
  build?: Build;
  /** The last word on one process's settings: to put a proxy in front of its database, say. */
  adjust?: (name: string, env: Environment, build?: Build) => Environment;
  /** Runs when everything is up, before stack.json says so. */
  prepare?: (stack: Stack) => Promise<void>;
  /** Gives up a start that is under way. */
  signal?: AbortSignal;
  onProgress?: (message: string) => void;
  onLine?: (name: string, line: string) => void;
}

export interface Stack {
  readonly dataDir: string;
  /** What stack.json holds, as of now. */
  readonly info: StackInfo;
  readonly servers: Server[];
  /** A process by its name in `info.pids`: `order`, `order-2`, `kafka`, `postgres`, `search`, … */
  server(name: string): Server;
  /** Starts one more replica of an app, with some settings changed. Nothing is routed to it. */
  startExtra(app: string, settings?: Environment): Promise<Server & { url: string }>;
  /** Stops one replica gracefully, and starts it from the current build at the same address. */
  update(name: string): Promise<void>;
  stop(): Promise<void>;
}

const APP_TIER = 1;

/** Starts the marketplace from the build in dist/, and resolves when every process is ready. */
export async function startStack(options: StackOptions = {}): Promise<Stack> {
  const settings = checkSettings(options.settings ?? {});
  const supervisor = await Supervisor.open(options.dataDir, 'DATA_DIR');
  if (options.onProgress) supervisor.on('progress', options.onProgress);
  if (options.onLine) supervisor.on('line', options.onLine);

  const file = stackFile(supervisor.dataDir);
  let mailbox: Mailbox | undefined;
  const stop = async (): Promise<void> => {
    supervisor.removeAllListeners('pids');
    rmSync(file, { force: true });
    await supervisor.close();
    await mailbox?.stop();
  };
  options.signal?.addEventListener('abort', () => void supervisor.close());

  try {
    options.signal?.throwIfAborted();
    rmSync(file, { force: true });
    if (!settings.SMTP_URL) mailbox = await startMailbox(supervisor.dataDir);
    const stack = await assemble(supervisor, { SMTP_URL: mailbox?.url, ...settings }, options, stop);
    await options.prepare?.(stack);
    options.signal?.throwIfAborted();
    writePrivateJson(file, stack.info);
    supervisor.on('pids', () => {
      try {
        writePrivateJson(file, stack.info);
      } catch (error) {
        supervisor.emit('progress', `stack.json is out of date: ${(error as Error).message}`);
      }
    });
    return stack;
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(
  supervisor: Supervisor,
  settings: Environment,
  options: StackOptions,
  stop: () => Promise<void>,
): Promise<Stack> {
  const { dataDir } = supervisor;
  const apps = await chooseAddresses(settings, options.replicas);
  const { postgres, brokers, search } = await provideInfrastructure(supervisor, settings, options);
  const passwordOf = (role: string): string => secret(dataDir, `database:${role}`);
  const { databases, guests } = await provideDatabases(postgres, settings.DATABASE_PREFIX ?? 'quadrille_', passwordOf);
  if (options.restore !== undefined) {
    supervisor.emit('progress', `Restoring ${options.restore}`);
    await restoreBackup(options.restore, databases, brokers, settings);
  }
  const addresses: Addresses = { apps, databases, guests, search, dataDir };

  const url = apps.gateway![0]!;
  const admin = {
    email: settings.ADMIN_EMAIL ?? 'admin@example.com',
    password: settings.ADMIN_PASSWORD ?? secret(dataDir, 'admin', 10),
  };
  const shared: Environment = {
    PUBLIC_URL: url,
    OUTBOX_RELAY: 'worker',
    IDENTITY_SECRET: secret(dataDir, 'identity'),
    ...settings,
    POSTGRES_URL: undefined,
    KAFKA_BROKERS: brokers.join(','),
    ADMIN_EMAIL: admin.email,
    ADMIN_PASSWORD: admin.password,
  };
  const counts = new Map<App, number>();
  const replicas: { name: string; update: () => Promise<void> }[] = [];
  const startReplica = async (app: App, address: string, extra?: Environment): Promise<Server> => {
    const number = (counts.get(app) ?? 0) + 1;
    counts.set(app, number);
    const name = number === 1 ? app.name : `${app.name}-${number}`;
    const specOn = (build?: Build): ProcessSpec => {
      const plain = appProcess(app, name, address, addresses, { ...shared, ...extra }, build?.root ?? ROOT);
      return { ...plain, env: options.adjust?.(name, plain.env ?? {}, build) ?? plain.env };
    };
    const spec = specOn(options.build);
    const server = supervisor.add(spec, APP_TIER);
    const update = async (): Promise<void> => {
      await server.stop();
      Object.assign(spec, specOn()); // It is read at each start.
      await server.start();
    };
    replicas.push({ name, update });
    await server.start();
    return server;
  };

  supervisor.emit('progress', 'Migrating and starting the services');
  const startApp = async (app: App): Promise<void> => {
    const started = await Promise.all(apps[app.name]!.map((address) => startReplica(app, address)));
    if (started.length > 0) supervisor.emit('progress', `${app.name} is ready`);
  };
  await Promise.all(APPS.map(startApp));

  return {
    dataDir,
    stop,
    get servers(): Server[] {
      return supervisor.servers;
    },
    get info(): StackInfo {
      const pids: StackInfo['pids'] = { stack: process.pid };
      for (const { name, pid } of supervisor.servers) if (pid !== undefined) pids[name] = pid;
      const kafkaPrefix = settings.KAFKA_PREFIX ?? '';
      return { url, consoleUrl: apps.console?.[0], brokers, kafkaPrefix, search, databases, apps, admin, pids };
    },
    server: (name) => named(supervisor.servers, name),
    update: (name) => named(replicas, name).update(),
    async startExtra(app, extra): Promise<Server & { url: string }> {
      const address = `http://${LOOPBACK}:${await freePort()}`;
      return Object.assign(await startReplica(named(APPS, app), address, extra), { url: address });
    },
  };
}

async function chooseAddresses(
  settings: Environment,
  replicas: Record<string, number> = {},
): Promise<Addresses['apps']> {
  const port = Number(settings.PORT ?? 0);
  if (port !== 0 && !(await isFree(port))) {
    throw new SetupError(`Port ${port} is taken or not allowed: stop what is using it, or set PORT to another.`);
  }
  for (const name of Object.keys(replicas)) named(APPS, name);
  const needsRelay = (settings.OUTBOX_RELAY ?? 'worker') === 'worker';
  const apps: Addresses['apps'] = {};
  for (const { name, optional } of APPS) {
    const count = replicas[name] ?? (optional || (name === 'relay' && !needsRelay) ? 0 : 1);
    const urls: string[] = (apps[name] = []);
    if (name === 'gateway' && port !== 0) urls.push(`http://${LOOPBACK}:${port}`);
    while (urls.length < count) urls.push(`http://${LOOPBACK}:${await freePort()}`);
  }
  return apps;
}

function named<T extends { name: string }>(all: readonly T[], name: string): T {
  const found = all.find((one) => one.name === name);
  if (!found) throw new SetupError(`This stack has no ${name}, only ${all.map((one) => one.name).join(', ')}.`);
  return found;
}
