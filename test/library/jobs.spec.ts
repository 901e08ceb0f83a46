import type { TaskContext } from 'quadrille';
import { eventually } from '../support/eventually.js';
import { either, spelled } from './support/onlooker.js';
import { action, Cancelled, Echoed, Moved, note, Opened, step, task, Timer } from './support/program.js';
import { cloudEvent, gate, range, scenario } from './support/rig.js';

const HOUR = 3_600_000;
const scheduling = action({ schedules: [Timer] });

describe('durable time', () => {
  scenario('fires each scheduled event once and never early, across a restart and two replicas', async (rig) => {
    await rig.sql('CREATE TABLE firings (key text, early bool)');
    const firing = step({ on: Timer }, ({ key, text }, tx) =>
      tx.manager.query(spelled('INSERT INTO firings VALUES ($1, clock_timestamp() < $2)'), [
        key,
        either<unknown>(text, Date.parse(text!)),
      ]),
    );
    const handlers = [scheduling, firing];
    const first = await rig.start({ handlers });
    for (const n of [...range(30), HOUR]) {
      const [key, after] = [String(n), 1500 + 30 * n];
      await first.outbox.transaction(key, (tx) => {
        const at = new Date(tx.now.getTime() + after);
        tx.schedule(Timer, { key, text: at.toISOString() }, n % 2 ? { after } : { at });
      });
    }
    await first.stop();
    await Promise.all([rig.start({ handlers }), rig.start({ handlers })]);

    await rig.until('quadrille.jobs', 1);
    const counted = ['firings', '(SELECT DISTINCT key FROM firings) AS sagas', 'firings WHERE early IS NOT FALSE'];
    expect(await Promise.all(counted.map(rig.count))).toEqual([30, 30, 0]);
  });

  scenario('replaces and withdraws scheduled events by type and id, within their saga', async (rig) => {
    const { outbox } = await rig.start({ handlers: [scheduling, step({ on: Timer }, note)] });
    const later = { after: HOUR };
    await outbox.transaction('other', (tx) => tx.schedule(Timer, { key: 'other' }, { ...later, id: 'withdrawn' }));
    await outbox.transaction('a', (tx) => {
      for (const id of [undefined, 'replaced', 'withdrawn']) tx.schedule(Timer, { key: 'a', n: 1 }, { ...later, id });
      tx.schedule(Timer, { key: 'a', n: 2 }, { id: 'never' });
      tx.unschedule(Timer, { id: 'never' });
    });
    await outbox.transaction('a', (tx) => {
      tx.unschedule(Timer, { id: 'withdrawn' });
      tx.schedule(Timer, { key: 'a', n: 3 }, { id: 'replaced' });
    });
    await rig.until('quadrille.jobs', 2);
    expect(await rig.notes('a')).toEqual(['note 3']);
    expect(await rig.sql('SELECT saga_id, schedule_id FROM quadrille.jobs ORDER BY 1')).toEqual([
      { saga_id: 'a', schedule_id: '' },
      { saga_id: 'other', schedule_id: 'withdrawn' },
    ]);

    const schedule = (data: any, options?: object) =>
      outbox.transaction('a', (tx) => tx.schedule(Timer, data, options));
    await expect(schedule({ key: 'b' })).rejects.toThrow('for saga b from a transaction of saga a');
    await expect(schedule({ key: 'a' }, { after: NaN })).rejects.toThrow('within a century');
    await expect(schedule({ key: 'a' }, { after: 1, at: new Date() })).rejects.toThrow('either');
  });

  scenario('does not fire an event that is withdrawn after it fell due, while the saga was locked', async (rig) => {
    const { outbox } = await rig.start({ handlers: [scheduling, step({ on: Timer }, note)] });
    await outbox.transaction('a', (tx) => tx.schedule(Timer, { key: 'a' }, { after: HOUR }));
    await outbox.transaction('a', async (tx) => {
      await rig.sql('UPDATE quadrille.jobs SET due_at = now()');
      await rig.until(`quadrille.jobs WHERE state = 'running'`, 1);
      tx.unschedule(Timer);
    });
    await outbox.transaction('a', (tx) => tx.schedule(Timer, { key: 'a', n: 1 }, { id: 'next' }));
    await rig.until('quadrille.jobs', 0);
    expect(await rig.notes('a')).toEqual(['note 1']);
  });
});

describe('a task', () => {
  scenario('keeps its idempotency key over attempts, and commits once', async (rig) => {
    const calls: Pick<TaskContext, 'sagaId' | 'idempotencyKey' | 'repeated'>[] = [];
    const charging = task({ on: Opened, emits: [Echoed], retry: { delay: 5 } }, async (data, task) => {
      const { sagaId, idempotencyKey, repeated } = task;
      const call = calls.push({ sagaId, idempotencyKey, repeated }) && calls.filter((c) => c.sagaId === sagaId).length;
      if (call === 1) throw new Error('the bank is away');
      const record = async (tx: any) => {
        await note(data, tx);
        tx.emit(Echoed, data);
        if (call === 2) throw new Error('cannot record');
      };
      await task.commit(record);
      await task.commit(record);
    });
    await rig.start({ handlers: [charging], relay: 'worker' });
    const event = cloudEvent(Opened, { key: 'a' });
    await rig.publish([event, event, cloudEvent(Opened, { key: 'b' })]);
    await rig.consumed('left');
    await rig.until('quadrille.jobs', 0);

    const ofA = calls.filter(({ sagaId }) => sagaId === 'a');
    expect(ofA.map(({ repeated }) => repeated)).toEqual([false, true, true]);
    expect(new Set(ofA.map((call) => call.idempotencyKey)).size).toBe(1);
    expect(new Set(calls.map((call) => call.idempotencyKey)).size).toBe(2);
    expect([await rig.count('notes'), await rig.count('quadrille.outbox')]).toEqual([2, 2]);
  });

  scenario('is never skipped once started, and holds no lock while it runs', async (rig) => {
    const calling = gate();
    const handlers = [
      step({ on: Opened, schedules: [Timer] }, (data, tx) => tx.schedule(Timer, data)),
      step({ on: Cancelled }, (data, tx) => (tx.unschedule(Timer), note(data, tx, 'cancel'))),
      task({ on: Timer }, (data, task) => calling.pass().then(() => task.commit((tx) => note(data, tx, 'charge')))),
    ];
    await rig.start({ handlers });
    await rig.publish([cloudEvent(Opened, { key: 'a' })]);
    await calling.reached;
    await rig.publish([cloudEvent(Cancelled, { key: 'a' })]);
    await rig.consumed('right');
    calling.open();
    await rig.until('quadrille.jobs', 0);
    expect(await rig.notes('a')).toEqual(['cancel 0', 'charge 0']);
  });

  scenario('runs beside many others, up to the limit, for longer than a lease, and delays no step', async (rig) => {
    const outside = gate();
    let started = 0;
    const waiting = task({ on: Opened }, () => (started++, outside.pass()));
    await rig.start({ handlers: [waiting, step({ on: Moved }, note)], takeoverAfter: 6000 });
    await rig.publish(range(210).map((n) => cloudEvent(Opened, { key: String(n) })));
    await eventually(() => expect(started).toBe(200));
    await rig.publish([cloudEvent(Moved, { key: '0' })]);
    await rig.until('notes', 1);
    await rig.until(`quadrille.jobs WHERE state = 'running' AND due_at > created_at + interval '13 s'`, 200);
    expect(started).toBe(200);
    outside.open();
    await rig.until('quadrille.jobs', 0);
    expect(started).toBe(210);
  });

  scenario('is told to stop when it times out, and ends as a dead letter', async (rig) => {
    const signals: AbortSignal[] = [];
    const hanging = task(
      { on: Opened, retry: { attempts: 2, delay: 5 } },
      (_, { signal }) => new Promise(() => signals.push(signal)),
    );
    await rig.start({ handlers: [hanging], tasks: { timeout: 100 } });
    await rig.publish([cloudEvent(Opened, { key: 'a' })]);
    await rig.until(`quadrille.jobs WHERE state = 'dead' AND error = 'Handlers.handler0 did not finish in 100 ms.'`, 1);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  });

  scenario('is handed to another replica on shutdown, with no attempt used', async (rig) => {
    const outside = gate();
    const first = await rig.start({
      handlers: [task({ on: Opened }, outside.pass)],
      shutdownTimeout: 50,
      takeoverAfter: 200_000,
    });
    await rig.publish([cloudEvent(Opened, { key: 'a' })]);
    await outside.reached;
    await first.stop();
    expect(await rig.sql('SELECT state, attempts, crashes FROM quadrille.jobs')).toEqual([
      { state: 'waiting', attempts: 0, crashes: 0 },
    ]);
    await rig.start({
      handlers: [task({ on: Opened }, (data, task) => task.commit((tx) => note(data, tx, `${task.repeated}`)))],
    });
    await rig.until(`notes WHERE what = 'true'`, 1);
  });

  scenario('records its result after a database outage without running again', async (rig) => {
    const link = await rig.flakyDatabase();
    const outside = gate();
    let runs = 0;
    const charging = task({ on: Opened, retry: { attempts: 1 } }, async (data, task) => {
      runs++;
      await outside.pass();
      await task.commit((tx) => note(data, tx));
    });
    const { health } = await rig.start({ handlers: [charging], database: link.database, takeoverAfter: 3000 });
    await rig.publish([cloudEvent(Opened, { key: 'a' })]);
    await outside.reached;
    link.set('cut');
    outside.open();
    await eventually(async () => expect((await health()).problems.join()).toMatch(/cannot run its steps/));
    await rig.until('quadrille.jobs WHERE due_at < now()', 1);
    link.set('none');
    await rig.until('quadrille.jobs', 0);
    expect([runs, await rig.notes('a')]).toEqual([1, ['note 0']]);
  });
});
