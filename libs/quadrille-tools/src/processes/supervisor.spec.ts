import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually } from '../../../../test/support/eventually.js';
import { livePid, writePidFile } from './pid-file.js';
import { Supervisor } from './supervisor.js';

const sleeper = { name: 'sleeper', command: 'sh', args: ['-c', 'echo up; exec sleep 600'], ready: /up/ };

let dataDir: string;
let supervisor: Supervisor | undefined;

beforeEach(() => {
  dataDir = mkdtempSync(join(tmpdir(), 'supervisor-'));
  mkdirSync(join(dataDir, 'run'));
});

afterEach(async () => {
  await supervisor?.close();
  rmSync(dataDir, { recursive: true });
});

it('restarts a process that dies, but not one that it was told to kill', async () => {
  supervisor = await Supervisor.open(dataDir);
  const restarts: string[] = [];
  supervisor.on('progress', (message) => restarts.push(message));
  const server = supervisor.add(sleeper);
  await server.start();
  const first = server.pid!;

  process.kill(first, 'SIGKILL');
  await eventually(() => expect([first, undefined]).not.toContain(server.pid));
  await server.kill();

  expect(server.pid).toBeUndefined();
  expect(restarts).toEqual([expect.stringContaining('sleeper died (SIGKILL)')]);
});

it('stops a process that is frozen', async () => {
  supervisor = await Supervisor.open(dataDir);
  const server = supervisor.add({
    ...sleeper,
    args: ['-c', 'trap "echo bye; exit" TERM; echo up; while :; do sleep 1; done'],
  });
  await server.start();
  process.kill(server.pid!, 'SIGSTOP');
  await supervisor.close();
  expect(readFileSync(join(dataDir, 'logs', 'sleeper.log'), 'utf8')).toContain('bye');
});

it('refuses a folder that is in use, but waits for one that is being left', async () => {
  const predecessor = await Supervisor.open(dataDir);
  const slow = predecessor.add({
    ...sleeper,
    args: ['-c', 'trap "sleep 3; exit" TERM; echo up; while :; do sleep 1; done'],
  });
  await slow.start();
  await expect(Supervisor.open(dataDir)).rejects.toThrow('already running');

  void predecessor.close();
  supervisor = await Supervisor.open(dataDir);
  expect(slow.pid).toBeUndefined();
});

it('says why a process could not start', async () => {
  supervisor = await Supervisor.open(dataDir);
  const server = supervisor.add({ ...sleeper, args: ['-c', 'echo no disk >&2; exit 3'] });
  await expect(server.start()).rejects.toThrow('sleeper could not start (exit code 3): no disk');
});

it('ends what a predecessor left, and spares a stranger who was given the same pid', async () => {
  const [leftover, stranger] = [
    spawn('sleep', ['600'], { detached: true }),
    spawn('sleep', ['600'], { detached: true }),
  ];
  const exits = Promise.all([once(leftover, 'exit'), once(stranger, 'exit')]);
  writePidFile(join(dataDir, 'run', 'leftover.pid'), leftover.pid!);
  writeFileSync(join(dataDir, 'run', 'stranger.pid'), `${stranger.pid}\nanother start time`);

  supervisor = await Supervisor.open(dataDir);
  stranger.kill('SIGHUP');
  expect(await exits).toEqual([
    [null, 'SIGINT'],
    [null, 'SIGHUP'],
  ]);
});

it('takes its processes with it when it is killed', async () => {
  execFileSync(process.execPath, ['scripts/build.ts']);
  const script = `
    const { Supervisor } = await import('./libs/quadrille-tools/dist/processes/supervisor.js');
    const supervisor = await Supervisor.open(process.argv[1]);
    await supervisor.add({ name: 'sleeper', command: 'sleep', args: ['600'], ready: async () => true }).start();
    console.log('up');`;
  const owner = spawn(process.execPath, ['--input-type=module', '--eval', script, dataDir]);
  await once(owner.stdout, 'data');
  const pidFile = join(dataDir, 'run', 'sleeper.pid');
  expect(livePid(pidFile)).toBeDefined();

  owner.kill('SIGKILL');
  await eventually(() => expect(livePid(pidFile)).toBeUndefined());
});
