import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { type Build, cached, run } from '#stack';
import type { Lab } from './lab.js';

type Commands = Record<string, (...args: never[]) => unknown>;

export interface Worker<C extends Commands = Commands> {
  readonly pid: number;
  call<Name extends keyof C>(name: Name, ...args: Parameters<C[Name]>): Promise<Awaited<ReturnType<C[Name]>>>;
}

/** A file of `contenders/` as the current build has it, and as another commit does, on that commit's library. */
export function buildsOf(file: string, other?: Build): { label: string; file: string }[] {
  const current = { label: 'Quadrille', file };
  if (!other) return [current];
  return [
    current,
    { label: `Quadrille at ${other.commit}`, file: join(other.root, 'dist/bench/src/contenders', file) },
  ];
}

/** Starts a file of `contenders/` as a process of its own. With BENCH_PROFILE set to a folder, it is profiled. */
export async function startWorker<C extends Commands>(
  lab: Lab,
  file: string,
  settings: object,
  flags: readonly string[] = [],
): Promise<Worker<C>> {
  const { BENCH_PROFILE } = process.env;
  const profile = BENCH_PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${BENCH_PROFILE}`] : [];
  const child = fork(resolve(import.meta.dirname, '../contenders', `${file}.js`), [JSON.stringify(settings)], {
    execArgv: ['--disable-warning=TimeoutNegativeWarning', ...flags, ...profile],
    stdio: ['ignore', 2, 2, 'ipc'],
  });
  const exited = once(child, 'exit');
  lab.defer(async () => {
    child.kill('SIGCONT');
    if (child.connected) child.disconnect();
    await exited;
  });
  const answer = async (): Promise<never> => {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)]);
    if (!message) throw new Error(`The ${file} process ended.`);
    return (message as [{ result: never }])[0].result;
  };
  await answer();
  return { pid: child.pid ?? 0, call: (name, ...args) => (child.send({ name, args }), answer()) };
}

export function workerSettings<Settings>(): Settings {
  return JSON.parse(process.argv[2] ?? '{}') as Settings;
}

/** Tells `startWorker` that this process is ready, and answers its calls. */
export function serve(commands: Commands): void {
  process.on('disconnect', () => process.exit());
  process.on('message', ({ name, args }: { name: string; args: never[] }) => {
    void Promise.resolve(commands[name]?.(...args)).then((result) => process.send?.({ result }));
  });
  process.send?.({});
}

/** Installs a peer outside the project, and returns a path to resolve it from. */
export async function installPeer(name: string, version: string): Promise<string> {
  const folder = await cached(`peer-${name.replace(/\W/g, '')}-${version}`, async (draft) => {
    await run('npm', ['install', '--prefix', draft, '--ignore-scripts', `${name}@${version}`]);
  });
  return join(folder, 'package.json');
}

/** Does something, such as building up a backlog, while a warm process stands still. */
export function whileFrozen<T>(pid: number, work: () => Promise<T>): Promise<T> {
  process.kill(pid, 'SIGSTOP');
  return work().finally(() => process.kill(pid, 'SIGCONT'));
}

export async function residentMiB(pid: number): Promise<number> {
  return Number(await run('ps', ['-o', 'rss=', '-p', String(pid)])) / 1024;
}
