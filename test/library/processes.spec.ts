import { execFileSync } from 'node:child_process';
import { eventually } from '../support/eventually.js';
import { either } from './support/onlooker.js';
import { action, Moved, note, Opened, step, Timer } from './support/program.js';
import { cloudEvent, range, scenario } from './support/rig.js';
import { spawn } from './support/spawn.js';

scenario(
  'makes a dead letter of an event that kills the process every time, and of no other',
  async (rig) => {
    const others = range(20).map((n) => cloudEvent(Moved, { key: String(n) }));
    await rig.publish([...others.slice(0, 10), cloudEvent(Moved, { key: 'poison' }), ...others.slice(10)]);
    const settled = rig
      .until(
        either(
          `pg_tables WHERE tablename = 'jobs'`,
          `information_schema.tables WHERE table_schema = DATABASE() AND table_name = 'quadrille_jobs'`,
        ),
        1,
      )
      .then(async () => {
        await eventually(async () => expect(await rig.deadLetters()).toHaveLength(1), { timeoutMs: 200_000 });
        return 'settled';
      });
    for (let deaths = 0; (await Promise.race([spawn(rig, { takeoverAfter: 2000 }).exited, settled])) !== 'settled';) {
      expect(++deaths).toBeLessThan(12);
    }

    await rig.until('notes', 20);
    await rig.until('quadrille.jobs', 1);
    expect(await rig.deadLetters()).toMatchObject([
      { saga_id: 'poison', error: expect.stringMatching(/died or froze 5 times/) },
    ]);
  },
  240_000,
);

scenario('takes over from a frozen relay, which does no harm when it wakes', async (rig) => {
  const link = await rig.flakyKafka();
  const { emit } = await rig.start({
    handlers: [action({ emits: [Moved] }), step({ on: Moved }, note)],
    relay: 'worker',
  });
  const frozen = spawn(rig, { role: 'relay', kafka: link.kafka, takeoverAfter: 2000 });
  await emit(Moved, { key: 'a', n: 0 });
  await rig.until('notes', 1);

  link.set('stall');
  await emit(Moved, [
    { key: 'a', n: 1 },
    { key: 'a', n: 2 },
  ]);
  await eventually(() => expect(link.dropped()).toBeGreaterThan(0));
  frozen.child.kill('SIGSTOP');
  const successor = await rig.startRelay();
  await emit(Moved, { key: 'a', n: 3 });
  await rig.until('notes', 4);

  await successor.stop();
  link.set('none');
  frozen.child.kill('SIGCONT');
  await emit(Moved, { key: 'a', n: 4 });
  await rig.until('quadrille.outbox', 0);
  await rig.consumed('left');
  expect(await rig.notes('a')).toEqual(range(5).map((n) => `note ${n}`));
});

scenario("keeps time by the database alone, whatever its time zone and the services' clocks", async (rig) => {
  // The tests' MySQL is in an odd time zone already.
  await rig.sql(
    either(`ALTER DATABASE ${new URL(rig.database).pathname.slice(1)} SET timezone = 'Pacific/Chatham'`, 'DO 0'),
  );
  await rig.sql('ALTER TABLE notes ADD at timestamptz DEFAULT (clock_timestamp())');
  const DAY = 86_400_000;
  await Promise.all([DAY, -DAY].map((clockSkew) => spawn(rig, { clockSkew }).started));
  await rig.sql('CREATE TABLE began AS SELECT now() AS at');
  await rig.publish([
    ...range(10).map((n) => cloudEvent(Opened, { key: String(n), n: 1500 })),
    cloudEvent(Opened, { key: 'far', n: 3_600_000 }),
  ]);
  await rig.until('notes', 10);
  expect(await rig.count(`notes, began WHERE notes.at < began.at + interval '1.5 s'`)).toBe(0);
  await rig.until(`quadrille.jobs WHERE due_at BETWEEN now() + interval '55 min' AND now() + interval '1 hour'`, 1);

  const { outbox } = await rig.start({
    service: 'clock',
    schema: 'clock',
    handlers: [action({ emits: [Moved] }), step({ on: Timer }, String)],
  });
  const now = await outbox.transaction('a', (tx) => (tx.emit(Moved, { key: 'a' }), tx.now));
  const { headers } = await eventually(
    async () => (await rig.published('left')).find(({ key }) => key === 'a') ?? Promise.reject(),
  );
  for (const time of [now, new Date(headers.ce_time!)])
    expect(Math.abs(time.getTime() - Date.now())).toBeLessThan(600_000);
});

scenario('neither spins a timer nor warns of one while idle', async (rig) => {
  const idle = spawn(rig);
  await idle.started;
  await rig.publish([cloudEvent(Moved, { key: 'a' })]);
  await rig.consumed('left');
  const before = await idle.usage();
  await rig.until(`quadrille.inbox WHERE received_at < now() - interval '3 s'`, 1);
  // Left alone, kafkajs sets one every millisecond on each connection.
  expect((await idle.usage()).timers - before.timers).toBeLessThan(500);
  expect(idle.stderr()).toBe('');
});

scenario('has the relay wait for a database that is not there yet', async (rig) => {
  const link = await rig.flakyDatabase();
  link.set('cut');
  const relay = await rig.startRelay({ databases: { dancer: link.database } });
  expect(relay.check().ready).toBe(false);
  link.set('none');
  await eventually(() =>
    expect(relay.check().problems.join()).toContain(`no ${either('quadrille schema', 'quadrille_ tables')} yet`),
  );
  const { emit } = await rig.start({ handlers: [action({ emits: [Moved] })], relay: 'worker' });
  await emit(Moved, { key: 'a' });
  await rig.until('quadrille.outbox', 0);
  await eventually(() => expect(relay.check().ready).toBe(true));
});

scenario(
  'frees the saga and the rows of a process that freezes in a step, which commits nothing when it wakes',
  async (rig) => {
    const frozen = spawn(rig, { takeoverAfter: 2000, steps: { timeout: 2000 } });
    await frozen.started;
    await rig.publish([cloudEvent(Moved, { key: 'freezes' })]);
    await eventually(() =>
      expect(execFileSync('ps', ['-o', 'state=', '-p', `${frozen.child.pid}`], { encoding: 'utf8' })).toMatch(/^T/),
    );

    const { outbox } = await rig.start({
      handlers: [action({ emits: [Moved] }), step({ on: Moved }, (data, tx) => note(data, tx, 'taken over'))],
    });
    await outbox.transaction('freezes', (tx) => note({ key: 'request', n: 0 }, tx));
    await rig.until(`notes WHERE what = 'taken over'`, 1);
    frozen.child.kill('SIGCONT');
    await frozen.usage();
    await rig.consumed('left');
    expect(await rig.notes('freezes')).toEqual(['taken over 0']);
  },
);
