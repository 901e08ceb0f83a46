import { statusOf } from 'quadrille/operations';
import { eventually } from '../support/eventually.js';
import { retryDeadLetters, systemOf } from './support/operator.js';
import { action, Cancelled, compensation, Moved, note, Opened, step, task, Timer } from './support/program.js';
import { throughPgBouncer } from './support/pgbouncer.js';
import { cloudEvent, range, scenario } from './support/rig.js';

scenario('migrates, relays, steps, compensates and schedules behind PgBouncer in transaction mode', async (rig) => {
  const database = await throughPgBouncer(rig);
  const handlers = [
    action({ emits: [Opened] }),
    step(
      { on: Opened, schedules: [Timer] },
      (data, tx) => (tx.schedule(Timer, data, { after: 50 }), note(data, tx, 'do')),
    ),
    task({ on: Timer, emits: [Cancelled] }, (data, task) => task.commit((tx) => tx.emit(Cancelled, data))),
    compensation({ undoes: Opened, on: Cancelled }, (data, tx) => note(data, tx, 'undo')),
  ];
  const replicas = await Promise.all(range(2).map(() => rig.start({ database, handlers, relay: 'worker' })));
  await Promise.all(range(2).map(() => rig.startRelay({ databases: { dancer: database } })));
  const keys = range(60).map(String);
  await Promise.all(keys.map((key, n) => replicas[n % 2]!.outbox.transaction(key, (tx) => tx.emit(Opened, { key }))));

  await rig.until('notes', 120);
  for (const key of keys) expect(await rig.notes(key)).toEqual(['do 0', 'undo 0']);
  await rig.until('quadrille.jobs', 0);
  await rig.until(
    `pg_locks WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
    0,
  );
  const two = { state: 'running', processes: 2 };
  const system = systemOf(rig, { databases: { dancer: database } });
  await eventually(async () =>
    expect((await statusOf(system)).services[0].liveness).toMatchObject({ replicas: two, relay: two }),
  );
});

scenario(
  'gets past 1,000 dead letters and 10,000 events held behind one, then drains those in order',
  async (rig) => {
    let mended = false;
    const moving = step({ on: Moved, retry: { attempts: 1 } }, async (data, tx) => {
      if (data.key.startsWith('bad') && !mended) throw new Error('no');
      await note(data, tx);
    });
    await rig.publish([
      ...range(10_001).map((n) => cloudEvent(Moved, { key: 'bad and long', n })),
      ...range(1000).flatMap((n) => [cloudEvent(Moved, { key: `bad ${n}` }), cloudEvent(Moved, { key: `good ${n}` })]),
    ]);
    await rig.start({ handlers: [moving] });
    await rig.consumed('left');
    expect(await rig.count('notes')).toBe(1000);
    expect(await rig.sql('SELECT state, count(*)::int FROM quadrille.jobs GROUP BY 1 ORDER BY 1')).toEqual([
      { state: 'dead', count: 1001 },
      { state: 'held', count: 10_000 },
    ]);

    mended = true;
    await retryDeadLetters(
      rig,
      (await rig.deadLetters()).filter((dead) => dead.saga_id === 'bad and long').map(({ id }) => id),
    );
    await rig.until('quadrille.jobs', 1000);
    expect(await rig.notes('bad and long')).toEqual(range(10_001).map((n) => `note ${n}`));
  },
  240_000,
);
