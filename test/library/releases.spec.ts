import { defineEvent, defineSaga } from 'quadrille';
import { z } from 'zod';
import { eventually } from '../support/eventually.js';
import { retryDeadLetters } from './support/operator.js';
import {
  action,
  Cancelled,
  Closed,
  compensation,
  dance,
  type Handler,
  Moved,
  note,
  Opened,
  type Program,
  Refused,
  step,
  subscription,
  task,
  Timer,
} from './support/program.js';
import { cloudEvent, range, type Rig, postgresScenario, scenario } from './support/rig.js';

const keys = range(40).map(String);
const opening = step({ on: Opened, fails: [Refused] }, (data, tx) =>
  data.n < 0 ? tx.emit(Refused, data) : note(data, tx, 'do'),
);
const moving = step({ on: Moved }, (data, tx) => note(data, tx, 'move'));
const undoing = (options = {}) =>
  compensation({ undoes: Opened, on: Cancelled, ...options }, (data, tx) => note(data, tx, 'undo'));

/** Starts two releases, and waits until each has a partition of the topic. */
async function sideBySide(
  rig: Rig,
  old: Handler[],
  next: Handler[],
  { group = 'dancer', ...program }: Partial<Program> & { group?: string } = {},
) {
  const replicas = [await rig.start({ handlers: old, ...program }), await rig.start({ handlers: next, ...program })];
  await eventually(async () => {
    const [{ state, members }] = (await rig.admin.describeGroups([rig.kafka.prefix + group])).groups as any;
    expect([state, members.length]).toEqual(['Stable', 2]);
  });
  return replicas as [(typeof replicas)[0], (typeof replicas)[0]];
}

async function publishEach(rig: Rig, ...events: (typeof Opened)[]) {
  await rig.publish(events.flatMap((event) => keys.map((key) => cloudEvent(event, { key }))));
}

async function expectEach(rig: Rig, notes: string[]) {
  await rig.until('notes', keys.length * notes.length);
  await rig.until('quadrille.jobs', 0);
  for (const key of keys) expect(await rig.notes(key)).toEqual(notes);
}

describe('while an old and a new release run together, every event reaches', () => {
  scenario('a step for a new type on a topic already read, in the order of its key', async (rig) => {
    await sideBySide(rig, [opening], [opening, moving]);
    await publishEach(rig, Opened, Moved, Opened);
    await expectEach(rig, ['do 0', 'move 0', 'do 0']);
  });

  scenario('a new step whose producer sets no Kafka key', async (rig) => {
    await sideBySide(rig, [opening], [opening, moving]);
    await rig.publish(keys.map((key, n) => ({ ...cloudEvent(Moved, { key }), key: null, partition: n % 2 })));
    await expectEach(rig, ['move 0']);
  });

  scenario('a new task for a type that already has a step', async (rig) => {
    const calling = task({ on: Opened }, (data, task) =>
      task.commit((tx) => note(data, tx, `call, repeated: ${task.repeated}`)),
    );
    await sideBySide(rig, [opening], [opening, calling]);
    await publishEach(rig, Opened);
    await expectEach(rig, ['do 0', 'call, repeated: false 0']);
  });

  scenario('a new compensation for a type that already has a step', async (rig) => {
    const undo = undoing({ on: Moved });
    await sideBySide(rig, [opening, moving], [opening, moving, undo]);
    await publishEach(rig, Opened, Moved, Opened);
    await expectEach(rig, ['do 0', 'undo 0', 'move 0']);
  });

  scenario('a new handler of a scheduled event, with no attempt lost to the old release', async (rig) => {
    const timing = task({ on: Timer }, (data, task) =>
      task.commit((tx) => note(data, tx, `timer, repeated: ${task.repeated}`)),
    );
    const handlers = [opening, timing, action({ schedules: [Timer] })];
    const [, next] = await sideBySide(rig, [opening], handlers, { retry: { attempts: 1 } });
    for (const key of keys)
      await next.outbox.transaction(key, (tx) => tx.schedule(Timer, { key }, { after: 3_600_000 }));
    await next.stop();
    await rig.sql('UPDATE quadrille.jobs SET due_at = now()');
    await rig.until('quadrille.jobs WHERE release IS NOT NULL', keys.length);
    await rig.start({ handlers });
    await expectEach(rig, ['timer, repeated: false 0']);
  });

  scenario('a subscription to one more type', async (rig) => {
    const seen = new Set<string>();
    const reading = (...on: (typeof Opened)[]) => [
      subscription({ name: 'index', on }, (events) => events.forEach(({ key }) => seen.add(key))),
    ];
    await sideBySide(rig, reading(Opened), reading(Opened, Moved), { group: 'dancer.index' });
    await publishEach(rig, Moved);
    await eventually(() => expect(seen.size).toBe(keys.length));
  });

  scenario('a step whose schema has been widened', async (rig) => {
    const Wider = defineEvent({
      ...Moved,
      schema: z.object({ key: z.string(), n: z.coerce.number().or(z.string()) }),
    } as any);
    await sideBySide(rig, [moving], [step({ on: Wider }, (data, tx) => note(data, tx, 'move'))]);
    await rig.publish(keys.map((key) => cloudEvent(Moved, { key, n: '7' })));
    await expectEach(rig, ['move 7']);
  });

  scenario('a step that is being removed, until its last replica has stopped', async (rig) => {
    const [old] = await sideBySide(rig, [opening, moving], [opening]);
    await publishEach(rig, Moved);
    await expectEach(rig, ['move 0']);
    await old.stop();
    await publishEach(rig, Moved, Opened);
    await expectEach(rig, ['move 0', 'do 0']);
  });
});

scenario(
  'keeps the events of a release that was rolled back as dead letters, and then goes on without it',
  async (rig) => {
    const [, next] = await sideBySide(rig, [opening], [opening, moving], {
      retry: { attempts: 1 },
      takeoverAfter: 2500,
    });
    await next.stop();
    await rig.publish([cloudEvent(Moved, { key: 'kept' })]);
    await rig.until(`quadrille.jobs WHERE state = 'dead' AND error = 'dancer has no handler for moved.'`, 1);
    await rig.publish([Moved, Opened].map((event) => cloudEvent(event, { key: 'later' })));
    await rig.until('notes', 1);
    expect(await rig.count('quadrille.jobs')).toBe(1);
  },
);

describe('a step that ran under an earlier release', () => {
  async function runFirst(rig: Rig, program: Partial<Program>) {
    const first = await rig.start(program);
    await rig.publish([cloudEvent(Opened, { key: 'done' }), cloudEvent(Opened, { key: 'refused', n: -1 })]);
    await rig.consumed('left');
    return first;
  }
  async function cancel(rig: Rig, ...sagas: string[]) {
    await rig.publish(sagas.map((key) => cloudEvent(Cancelled, { key })));
    await rig.consumed('right');
    return (await rig.sql(`SELECT key FROM notes WHERE what = 'undo' ORDER BY key`)).map(({ key }) => key);
  }

  scenario('is undone once by a compensation that is added later', async (rig) => {
    await (await runFirst(rig, { handlers: [opening], sagas: [] })).stop();
    await rig.start({ handlers: [opening, undoing()] });
    expect(await cancel(rig, 'done', 'done', 'refused', 'never begun')).toEqual(['done']);
    expect(await rig.deadLetters()).toEqual([]);
  });

  scenario('is undone by that compensation however long its saga then lasts', async (rig) => {
    await (await runFirst(rig, { handlers: [opening] })).stop();
    await rig.start({ handlers: [opening, undoing()], dedupeWindow: 200 });
    await rig.until(`quadrille.step_log WHERE saga_id = 'refused'`, 0);
    expect(await cancel(rig, 'done', 'refused')).toEqual(['done']);
    expect([await rig.deadLetters(), await rig.count('quadrille.step_log')]).toEqual([[], 0]);
  });

  scenario('is undone, or stays barred, after its saga is renamed', async (rig) => {
    const handlers = [opening, undoing()];
    const first = await runFirst(rig, { handlers });
    await cancel(rig, 'overtaken');
    await first.stop();
    await rig.start({ handlers, sagas: [defineSaga({ ...dance, name: 'waltz' })] });
    await rig.publish([cloudEvent(Opened, { key: 'overtaken' })]);
    await rig.consumed('left');
    expect(await cancel(rig, 'done', 'refused')).toEqual(['done']);
    expect(await rig.notes('overtaken')).toEqual([]);
    expect(await rig.count('quadrille.marks WHERE NOT ended')).toBe(0);
  });

  const forgetting: Record<string, (rig: Rig) => Promise<void>> = {
    'its record has been pruned': async (rig) => {
      const first = await runFirst(rig, { handlers: [opening], dedupeWindow: 200 });
      await rig.until('quadrille.step_log', 0);
      await first.stop();
    },
    'the first release kept no record': async (rig) => {
      await (await runFirst(rig, { handlers: [opening] })).stop();
      const [{ functions }] = await rig.sql(`SELECT string_agg(oid::regproc::text, ', ') AS functions FROM pg_proc
        WHERE pronamespace = 'quadrille'::regnamespace AND proname <> 'now'`);
      await rig.sql(`DROP TABLE quadrille.replicas, quadrille.step_log, quadrille.gaps; DROP FUNCTION ${functions};
        DROP TABLE quadrille.saga_state, quadrille.limits, quadrille.repairs, quadrille.repair_items, quadrille.heartbeats;
        DROP TABLE quadrille.decisions;
        ALTER TABLE quadrille.outbox DROP sagacontext, DROP contenttype;
        ALTER TABLE quadrille.jobs DROP release, DROP optional, DROP undoes; ALTER TABLE quadrille.services DROP prefix;
        DELETE FROM quadrille.migrations WHERE version > 1`);
    },
  };
  for (const [reason, forget] of Object.entries(forgetting)) {
    // The first release had no MySQL.
    (reason.includes('first release') ? postgresScenario : scenario)(
      `leaves a dead letter that says so when ${reason}`,
      async (rig) => {
        await forget(rig);
        await rig.start({
          handlers: [opening, undoing(), step({ on: Closed }, (data, tx) => note(data, tx, 'close'))],
        });
        await rig.publish([cloudEvent(Opened, { key: 'new' }), cloudEvent(Opened, { key: 'newly refused', n: -1 })]);
        await rig.consumed('left');
        expect(await cancel(rig, 'done', 'new', 'newly refused')).toEqual(['new']);
        const dead = await rig.deadLetters();
        expect(dead).toMatchObject([
          { saga_id: 'done', error: expect.stringMatching(/^It is unknown whether the step for opened/) },
        ]);

        await rig.publish([cloudEvent(Closed, { key: 'done' })]);
        await rig.consumed('right');
        await retryDeadLetters(rig, [dead[0].id]);
        await rig.until('quadrille.jobs', 0);
        expect(await rig.notes('done')).toEqual(['do 0', 'close 0', 'undo 0']);
      },
    );
  }

  for (const [ifUnknown, undone] of [
    ['run', ['done']],
    ['skip', []],
  ] as const) {
    scenario(`follows ifUnknown: '${ifUnknown}' instead`, async (rig) => {
      await forgetting['its record has been pruned']!(rig);
      await rig.start({ handlers: [opening, undoing({ ifUnknown })] });
      expect([await cancel(rig, 'done'), await rig.deadLetters()]).toEqual([undone, []]);
    });
  }

  scenario('is reported when a release takes its compensation away', async (rig) => {
    await (await runFirst(rig, { handlers: [opening, undoing()] })).stop();
    const { health } = await rig.start({ handlers: [opening] });
    const warning = expect.stringMatching(/no compensation for opened.* 1 saga .*such as done/);
    await eventually(async () => expect((await health()).warnings).toEqual([warning]));
  });
});

describe('two services on one database', () => {
  scenario('are refused by name, also when they start together', async (rig) => {
    const starts = await Promise.allSettled(['dancer', 'singer'].map((service) => rig.start({ service })));
    expect(starts.flatMap((start) => (start.status === 'rejected' ? start.reason.message : []))).toEqual([
      expect.stringMatching(/^(dancer|singer) cannot use the schema "quadrille".*belongs to (?!\1)\w+er\. .*"schema"/),
    ]);
  });

  scenario('each handle every event when they have a schema each', async (rig) => {
    const handlers = (what: string) => [
      step({ on: Opened, schedules: [Timer] }, (data, tx) => tx.schedule(Timer, data)),
      step({ on: Timer }, (data, tx) => note(data, tx, what)),
    ];
    await rig.start({ handlers: handlers('dance') });
    await rig.start({ handlers: handlers('sing'), service: 'singer', schema: 'order' });
    await publishEach(rig, Opened);
    await rig.until(`notes WHERE what = 'dance'`, keys.length);
    await rig.until(`notes WHERE what = 'sing'`, keys.length);
    await expect(rig.start({ schema: 'Bad"name' })).rejects.toThrow("Quadrille's schema must be");
  });

  postgresScenario('are told apart from one that the first release saw renamed', async (rig) => {
    await (await rig.start()).stop();
    await rig.sql(`INSERT INTO quadrille.services VALUES ('former', 'embedded', '[]')`);
    const { health } = await rig.start();
    expect((await health()).warnings).toEqual([expect.stringContaining('former has also used the schema')]);
  });
});
