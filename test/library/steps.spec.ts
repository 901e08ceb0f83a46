import { map, tap } from 'rxjs';
import { UseGuards, UseInterceptors } from '@nestjs/common';
import { Step } from 'quadrille';
import { eventually } from '../support/eventually.js';
import { either, spelled } from './support/onlooker.js';
import {
  action,
  Cancelled,
  Closed,
  compensation,
  Echoed,
  Moved,
  note,
  Opened,
  Refused,
  step,
  task,
} from './support/program.js';
import type { Handler } from './support/program.js';
import { cloudEvent, gate, range, scenario } from './support/rig.js';

const echo = step({ on: Moved, emits: [Echoed] }, async (data, tx) => {
  await note(data, tx);
  tx.emit(Echoed, data);
});
const notes = (count: number) => range(count).map((n) => `note ${n}`);

describe('once', () => {
  scenario('commits a step once however often its event is delivered', async (rig) => {
    const event = cloudEvent(Moved, { key: 'a' });
    await rig.publish([event, event]);
    await rig.start({ handlers: [echo] });
    await rig.consumed('left');
    // Repeats on both partitions, and the same id from another source, which is another event.
    const namesake = { ...event, headers: { ...event.headers, ce_source: 'other' }, value: '{"key":"b"}', key: 'b' };
    await rig.publish([{ ...event, partition: 0 }, { ...event, partition: 1 }, namesake]);
    await rig.consumed('left');
    await rig.until('quadrille.outbox', 0);
    expect(await rig.sql('SELECT key FROM notes ORDER BY key')).toEqual([{ key: 'a' }, { key: 'b' }]);
    expect(new Set((await rig.published('out')).map(({ headers }) => headers.ce_id)).size).toBe(2);
    expect(await rig.count('quadrille.jobs')).toBe(0);
  });

  scenario('does nothing twice when the offsets are reset to the start', async (rig) => {
    await rig.publish(range(300).map((n) => cloudEvent(Moved, { key: `key ${n % 7}`, n })));
    const first = await rig.start({ handlers: [echo] });
    await rig.consumed('left');
    await first.stop();
    const { prefix } = rig.kafka;
    await eventually(() => rig.admin.deleteGroups([`${prefix}dancer`]));
    expect(await rig.lag('left')).toBe(300);

    await rig.start({ handlers: [echo] });
    await rig.consumed('left');
    expect(await rig.count('notes')).toBe(300);
  });

  scenario('shares transactions under load, and keeps the writes of a failed step out of them', async (rig) => {
    await rig.publish(range(400).map((n) => cloudEvent(Moved, { key: `key ${n}`, n })));
    const beginnings = new Set<number>();
    const picky = step({ on: Moved, emits: [Echoed], retry: { attempts: 1 } }, async (data, tx) => {
      beginnings.add(tx.now.getTime());
      await note(data, tx);
      tx.emit(Echoed, data);
      if (data.n % 100 === 50) throw new Error('not this one');
      data.n = -1; // A second run must not see this.
    });
    await rig.start({ handlers: [picky], relay: 'worker' });
    await rig.consumed('left');

    const kept = range(400).filter((n) => n % 100 !== 50);
    expect((await rig.sql('SELECT n FROM notes ORDER BY n')).map(({ n }) => n)).toEqual(kept);
    expect(await rig.count('quadrille.outbox')).toBe(kept.length);
    expect(await rig.deadLetters()).toHaveLength(4);
    expect(beginnings.size).toBeLessThan(kept.length / 4);
  });

  scenario('forgets an event only after the window', async (rig) => {
    await rig.start({ handlers: [echo], dedupeWindow: 300 });
    await rig.sql(
      `INSERT INTO quadrille.inbox (received_at, id, source) VALUES (now() + interval '1 hour', 'young', 'partner')`,
    );
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await rig.until('notes', 1);
    await eventually(async () => expect(await rig.sql('SELECT id FROM quadrille.inbox')).toEqual([{ id: 'young' }]));
  });
});

describe('ordered', () => {
  scenario("keeps each key's order through retries, with replicas that join and leave in mid-batch", async (rig) => {
    const keys = range(10).map((n) => `key ${n}`);
    await rig.publish(range(60).flatMap((n) => keys.map((key) => cloudEvent(Moved, { key, n }))));
    const [midBatch, failures] = [gate(), new Map<string, number>()];
    const moody = step({ on: Moved, retry: { delay: 5 } }, async (data, tx) => {
      await note(data, tx);
      const id = `${data.key} ${data.n}`;
      if (id === 'key 3 5') await midBatch.pass();
      // Twice, because a failure in a shared transaction is first tried again on the spot.
      if (data.n % 17 === 16 && failures.set(id, (failures.get(id) ?? 0) + 1).get(id)! <= 2) throw new Error('not yet');
    });
    const program = { handlers: [moody], takeoverAfter: 4000 };
    const first = await rig.start(program);
    await midBatch.reached;
    const second = await rig.start(program);
    await eventually(async () => expect((await second.health()).ready).toBe(true));
    midBatch.open();
    await first.stop();

    await rig.until('notes', 600);
    for (const key of keys) expect(await rig.notes(key)).toEqual(notes(60));
    await rig.until('quadrille.jobs', 0);
  });
});

describe('one at a time', () => {
  scenario("never overlaps one saga's steps, task commits and requests, across topics and replicas", async (rig) => {
    await rig.sql('CREATE TABLE counter AS SELECT 0 AS n');
    const increment = async ({ manager }: { manager: any }) => {
      const [{ n }] = await manager.query(spelled('SELECT n, pg_sleep(0.002) FROM counter'));
      await manager.query(spelled('UPDATE counter SET n = $1'), [n + 1]);
    };
    const handlers = [
      step({ on: Moved }, (_, tx) => increment(tx)),
      step({ on: Closed }, (_, tx) => increment(tx)),
      task({ on: Opened }, (_, task) => task.commit(increment)),
    ];
    const replicas = await Promise.all(range(2).map(() => rig.start({ handlers })));
    const events = range(30).flatMap(() => [Moved, Closed, Opened].map((event) => cloudEvent(event, { key: 'a' })));
    await rig.publish(events);
    let requests = 0;
    await Promise.all(
      replicas.map(async ({ outbox }) => {
        for (; requests < 30;) await outbox.transaction('a', (tx) => (requests++, increment(tx)));
      }),
    );
    await rig.consumed('left', 'right');
    await rig.until('quadrille.jobs', 0);
    expect(await rig.sql('SELECT n FROM counter')).toEqual([{ n: 90 + requests }]);
  });

  scenario('lets other sagas go on while a request holds the lock of one', async (rig) => {
    const { outbox } = await rig.start({ handlers: [echo] });
    const request = gate();
    const holding = outbox.transaction('held', async (tx) => {
      await request.pass();
      await note({ key: 'held', n: 0 }, tx, 'request');
    });
    await request.reached;
    await rig.publish(['held', ...range(20).map(String)].map((key) => cloudEvent(Moved, { key })));
    await rig.until(`notes WHERE key <> 'held'`, 20);
    request.open();
    await holding;
    await rig.consumed('left');
    expect(await rig.notes('held')).toEqual(['request 0', 'note 0']);
  });
});

describe('undone exactly when done', () => {
  const handlers = [
    step({ on: Opened, fails: [Refused] }, (data, tx) => (data.n < 0 ? tx.emit(Refused, data) : note(data, tx, 'do'))),
    compensation({ undoes: Opened, on: Cancelled }, (data, tx) => note(data, tx, 'undo')),
    compensation({ undoes: Opened, on: Moved }, (data, tx) => note(data, tx, 'undo')),
  ];

  scenario(
    'compensates once, only a step that took effect, and skips a step whose cancellation came first',
    async (rig) => {
      await rig.start({ handlers });
      await rig.publish([
        cloudEvent(Opened, { key: 'done', n: 1 }),
        cloudEvent(Opened, { key: 'refused', n: -1 }),
        cloudEvent(Cancelled, { key: 'overtaken' }),
        ...[Opened, Moved, Moved, Opened].map((event, n) => cloudEvent(event, { key: 'one batch', n })),
      ]);
      await rig.consumed('left', 'right');
      await rig.publish([
        cloudEvent(Cancelled, { key: 'done', n: 2 }),
        cloudEvent(Cancelled, { key: 'done', n: 3 }),
        cloudEvent(Cancelled, { key: 'refused' }),
        cloudEvent(Opened, { key: 'overtaken' }),
      ]);
      await rig.consumed('left', 'right');

      expect(await rig.notes('done')).toEqual(['do 1', 'undo 2']);
      expect(await rig.notes('refused')).toEqual([]);
      expect(await rig.notes('overtaken')).toEqual([]);
      expect(await rig.notes('one batch')).toEqual(['do 0', 'undo 1']);
    },
  );

  scenario('prunes the marks of a saga only once it has ended and nothing of it is held', async (rig) => {
    await rig.start({ handlers, dedupeWindow: 200 });
    await rig.publish([cloudEvent(Opened, { key: 'running' }), cloudEvent(Opened, { key: 'held', n: 'unreadable' })]);
    await rig.consumed('left');
    await rig.publish([cloudEvent(Cancelled, { key: 'held' })]);
    await rig.consumed('right');
    await rig.publish([cloudEvent(Opened, { key: 'ended' }), cloudEvent(Closed, { key: 'ended' })]);
    await rig.consumed('left', 'right');
    await rig.until(`quadrille.marks WHERE saga_id = 'ended' AND ended`, 0);
    const left = await rig.sql(`SELECT saga_id FROM quadrille.marks WHERE saga_id <> 'ended' ORDER BY 1`);
    expect(left).toEqual([{ saga_id: 'held' }, { saga_id: 'running' }]);
  });
});

describe('inside Nest', () => {
  scenario('runs guards and interceptors around a step, and keeps its own error', async (rig) => {
    const seen: string[] = [];
    const decorators = [
      Step({ on: Moved, retry: { attempts: 1 } }),
      UseGuards({ canActivate: (context) => context.switchToRpc().getData().key !== 'barred' }),
      UseInterceptors({
        intercept: (context, next) =>
          next.handle().pipe(
            map(() => context.switchToRpc().getContext().sagaId),
            tap((id) => seen.push(id)),
          ),
      }),
    ];
    const guarded: Handler = [
      decorators,
      (data, tx) => (data.key === 'broken' ? Promise.reject(new RangeError('out of step')) : note(data, tx)),
    ];
    await rig.start({ handlers: [guarded] });
    await rig.publish(['barred', 'broken', 'fine'].map((key) => cloudEvent(Moved, { key })));
    await rig.consumed('left');

    expect(await rig.sql('SELECT key FROM notes')).toEqual([{ key: 'fine' }]);
    expect(new Set(seen)).toEqual(new Set(['fine']));
    const errors = Object.fromEntries((await rig.deadLetters()).map((dead) => [dead.saga_id, dead.error]));
    expect(errors).toEqual({ barred: 'Forbidden resource', broken: 'out of step' });
  });

  scenario('finishes the running step on shutdown, and commits its offset', async (rig) => {
    const running = gate();
    const service = await rig.start({
      handlers: [step({ on: Moved }, (data, tx) => running.pass().then(() => note(data, tx)))],
      shutdownTimeout: 60_000,
    });
    await rig.publish([cloudEvent(Moved, { key: 'a' })]);
    await running.reached;
    const stopped = service.stop();
    await eventually(async () => expect((await service.health()).problems).toEqual(['The service is shutting down.']));
    running.open();
    await stopped;
    expect(await rig.notes('a')).toEqual(['note 0']);
    expect(await rig.lag('left')).toBe(0);
  });

  scenario('refuses to start on declarations that cannot work, saying what to do', async (rig) => {
    const start = (handlers: Handler[], options = {}) => rig.start({ handlers, ...options });
    const undo = compensation({ undoes: Moved, on: Cancelled }, String);
    await expect(start([echo, echo])).rejects.toThrow(
      'dancer has two steps for moved: Handlers.handler0 and Handlers.handler1. Keep one.',
    );
    await expect(start([undo])).rejects.toThrow('dancer has no such step');
    await expect(start([echo, undo], { sagas: [] })).rejects.toThrow('needs to know its saga');
    await expect(start([action({ schedules: [Closed] })])).rejects.toThrow('no step or task for it');
    await expect(start([step({ on: undefined as never }, String)])).rejects.toThrow('import cycle');
    await expect(start([], { steps: { timeout: 0 } })).rejects.toThrow('steps.timeout must be a whole number above 0');
    await expect(start([], { tasks: { timeout: 2 ** 31 } })).rejects.toThrow('tasks.timeout must be at most');
    await expect(start([], { kafka: { brokers: 'localhost' } })).rejects.toThrow('a list of host:port');
    await expect(start([], { migrate: false })).rejects.toThrow(
      `quadrille sql ${either('', '--dialect mysql ')}--from 0`,
    );
  });

  scenario('migrates once when replicas start together', async (rig) => {
    await Promise.all(range(4).map(() => rig.start()));
    expect(await rig.sql('SELECT version FROM quadrille.migrations')).toEqual(
      either([1, 2, 3, 4, 5, 6, 7, 8], [1, 2]).map((version) => ({ version })),
    );
    await rig.start({ migrate: false });
  });
});
