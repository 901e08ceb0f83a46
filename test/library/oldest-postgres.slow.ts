// Everything here runs on a Postgres of the oldest version that the library supports.
import { serverFolder, serverUser } from '#tools/servers/unprivileged.js';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { whenSettled } from 'quadrille/operations';
import { freePort, run, Supervisor } from '#stack';
import { eventually } from '../support/eventually.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { query, systemOf, tempFolder, terminal } from './support/operator.js';
import {
  action,
  Cancelled,
  compensation,
  Moved,
  note,
  Opened,
  step,
  subscription,
  task,
  Timer,
} from './support/program.js';
import { scenario } from './support/rig.js';
import { testSchemas } from './support/schemas.js';

const OLDEST = 14;
const bin = process.env.TEST_OLDEST_POSTGRES_BIN ?? '';
let supervisor: Supervisor | undefined;

beforeAll(async () => {
  if (!bin || !existsSync(join(bin, 'initdb'))) {
    throw new Error(
      `Install Postgres ${OLDEST} to run this test, as with "micromamba create -p <folder> -c conda-forge ` +
        `postgresql=${OLDEST}", and set TEST_OLDEST_POSTGRES_BIN to the folder that holds its initdb.`,
    );
  }
  supervisor = await Supervisor.open();
  const [cwd, port, env] = [serverFolder(supervisor, 'postgres'), await freePort(), { LC_ALL: 'C' }];
  const flags = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-sync'];
  await run(join(bin, 'initdb'), ['-D', 'data', ...flags], { cwd, env, ...serverUser });
  const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
  await supervisor
    .add({
      ...{ name: 'postgres', command: join(bin, 'postgres'), cwd, env, user: serverUser },
      args: ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])],
      ready: /ready to accept connections/,
      stopSignal: 'SIGINT',
    })
    .start();
  process.env.TEST_POSTGRES_URL = `postgres://postgres@127.0.0.1:${port}/postgres`;
}, 120_000);

afterAll(() => supervisor?.close());

testSchemas(OLDEST, () => join(bin, 'pg_dump'));

scenario(
  'runs sagas through a worker relay, dead letters, status, a pause, a backup and its restore',
  async (rig) => {
    expect((await rig.sql('SHOW server_version'))[0].server_version).toMatch(new RegExp(`^${OLDEST}\\.`));
    let broken = true;
    const seen = new Set<string>();
    const handlers = [
      action({ emits: [Opened, Moved] }),
      step(
        { on: Opened, schedules: [Timer] },
        (data, tx) => (tx.schedule(Timer, data, { after: 20 }), note(data, tx, 'do')),
      ),
      task({ on: Timer, emits: [Cancelled] }, (data, task) => task.commit((tx) => tx.emit(Cancelled, data))),
      compensation({ undoes: Opened, on: Cancelled }, (data, tx) => note(data, tx, 'undo')),
      step({ on: Moved, retry: { attempts: 1 } }, async (data, tx) => {
        if (broken) throw new Error('Not today');
        await note(data, tx, 'move');
      }),
      subscription({ name: 'view', on: [Opened] }, (events) => events.forEach(({ key }) => seen.add(key))),
    ];
    const start = async (database: string, kafka: typeof rig.kafka) => ({
      service: await rig.start({ database, kafka, handlers, relay: 'worker' }),
      relay: await rig.startRelay({ databases: { dancer: database }, kafka }),
    });
    const { service, relay } = await start(rig.database, rig.kafka);
    await service.outbox.transaction('a', (tx) => tx.emit(Opened, { key: 'a' }));
    await service.emit(Moved, [{ key: 'b', n: 1 }, { key: 'b', n: 2 }, { key: 'c' }]);
    await rig.until('notes', 2);
    await rig.until(`quadrille.jobs WHERE state IN ('dead', 'held')`, 3);

    const quadrille = await terminal(rig);
    expect(await quadrille('status')).toEqual({ code: 1, text: expect.stringContaining('dancer has 2 dead letters') });
    expect((await quadrille('dead-letters', 'list')).text).toMatch(/moved +b .* 1 +1 +Not today/);
    expect((await quadrille('dead-letters', 'discard', '--saga', 'c', '--yes')).text).toMatch(
      /^Discarded 1 dead letter\./,
    );
    expect((await quadrille('repairs')).text).toMatch(/discard +\w+ +c +1 done/);
    expect(await quadrille('refusals', 'list')).toEqual({ code: 0, text: 'No refused events.\n' });
    expect((await quadrille('pause')).code).toBe(0);
    await service.emit(Opened, { key: 'in flight' });
    const folder = await tempFolder(rig);
    expect(await quadrille('backup', folder)).toEqual({ code: 0, text: expect.stringContaining('Backed up') });
    await Promise.all([service.stop(), relay.stop()]);
    expect(await quadrille('resume')).toEqual({ code: 0, text: 'Resumed.\n' });

    const [database, kafka] = [await createDatabase(), { ...rig.kafka, ...kafkaForTest() }];
    const restored = await terminal(rig, { database, kafka });
    expect(await restored('restore', folder)).toEqual({ code: 0, text: expect.stringContaining('Restored') });
    broken = false;
    await start(database, kafka);
    expect((await restored('dead-letters', 'retry', '--all')).code).toBe(0);
    const notes = () =>
      query(database, `SELECT key, string_agg(what || n, ' ' ORDER BY seq) AS did FROM notes GROUP BY 1 ORDER BY 1`);
    await eventually(async () =>
      expect(await notes()).toEqual([
        { key: 'a', did: 'do0 undo0' },
        { key: 'b', did: 'move1 move2' },
        { key: 'in flight', did: 'do0 undo0' },
      ]),
    );
    expect((await whenSettled(systemOf(rig, { databases: { dancer: database }, kafka }), notes)).unsettled).toEqual([]);
    expect([...seen]).toEqual(['a', 'in flight']);
  },
  180_000,
);
