import { writeFile } from 'node:fs/promises';
import { join as joinPath } from 'node:path';
import { Injectable, Module } from '@nestjs/common';
import { Action, defineEvent, type Operator, Outbox } from 'quadrille';
import { listSagas } from 'quadrille/history';
import {
  discardDeadLetters,
  findDeadLetterIds,
  listRepairs,
  planRepair,
  RepairError,
  withdrawRepair,
} from 'quadrille/operations';
import { z } from 'zod';
import { either } from './support/onlooker.js';
import { tempFolder } from './support/operator.js';
import {
  action,
  Cancelled,
  Closed,
  compensation,
  dance,
  Echoed,
  join,
  Moved,
  note,
  Opened,
  step,
  task,
  Timer,
} from './support/program.js';
import { repairable } from './support/repairing.js';
import { cloudEvent, scenario } from './support/rig.js';

const HOUR = 3_600_000;
const emitter = action({ emits: [Opened, Moved, Cancelled, Closed] });
const DEAD = `quadrille.jobs WHERE state = 'dead'`;

scenario('a discarded compensation leaves its saga stuck, until it is run again and marked settled', async (rig) => {
  let broken = true;
  const handlers = [
    emitter,
    step({ on: Opened }, (data, tx) => note(data, tx, 'reserve')),
    compensation({ on: Cancelled, undoes: Opened }, (data, tx) =>
      broken ? Promise.reject(new Error('No stock table')) : note(data, tx, 'release'),
    ),
  ];
  const { emit, system, quadrille, timeline, plan, repair } = await repairable(rig, { handlers });
  await emit(Opened, { key: 'a' });
  await rig.until('notes', 1);
  await emit(Cancelled, { key: 'a' });
  await rig.until(DEAD, 1);
  await expect(plan({ action: 'settle', sagaIds: ['a'] })).rejects.toThrow('Retry or discard its dead letter dancer:1');

  await discardDeadLetters(system, await findDeadLetterIds(system, {}), { who: 'grace', why: 'It keeps failing.' });
  const traced = await quadrille('trace', 'a');
  expect(traced.code).toBe(1);
  expect(traced.text).toContain(
    'cancelled was discarded in dancer by grace (“It keeps failing”), so dancer has not undone opened.',
  );
  expect(traced.text).toContain('undoing opened: discarded by grace');
  expect(traced.text).not.toContain('Compensated');

  const rerun = { action: 'rerun', handler: 'Handlers.handler2', sagaIds: ['a'] } as const;
  expect(await repair(rerun)).toMatchObject([{ state: 'failed', detail: 'No stock table' }]);
  expect(await rig.count('quadrille.jobs')).toBe(0);
  broken = false;
  expect(await repair(rerun)).toMatchObject([{ state: 'done', who: 'ada', why: 'a bug' }]);
  expect(await rig.notes('a')).toEqual(['reserve 0', 'release 0']);

  expect(await quadrille('settle', 'a')).toMatchObject({ code: 2, text: expect.stringContaining('--why') });
  expect(await quadrille('settle', 'a', '--why', 'Released.', '--who', 'ada', '--yes')).toMatchObject({ code: 0 });
  expect(await timeline('a')).toMatchObject({
    state: 'compensated',
    summary: expect.stringContaining('Compensated by dancer. Marked settled by ada: “Released”.'),
  });
  const { items } = await listRepairs(system, { sagaId: 'a' });
  expect(items.map(({ action, who }) => `${who} ${action}`)).toEqual([
    'ada settle',
    'ada rerun',
    'ada rerun',
    'grace discard',
  ]);
});

scenario('a dead letter is corrected, with its original kept and its hidden fields unseen', async (rig) => {
  const handlers = [step({ on: Opened }, (data, tx) => note(data, tx, data.text)), step({ on: Moved }, note)];
  const { plan, quadrille, system, repair } = await repairable(rig, { handlers }, { '*': ['text'] });
  await rig.publish([
    cloudEvent(Opened, { key: 'a', n: 'two', text: 'secret' } as never),
    cloudEvent(Moved, { key: 'a' }),
  ]);
  await rig.until('quadrille.jobs', 2);
  const [id] = await findDeadLetterIds(system, {});

  for (const [payload, error] of [
    ['{"key":"a",', 'it is not JSON'],
    ['{"key":"a","n":"2"}', 'fails its schema. n: '],
    ['{"n":"two", "key":"a","text":"[hidden]"}', 'as it was'],
    ['{"key":"a","n":2,"more":"[hidden]"}', 'no value to keep'],
    [`"${'x'.repeat(1 << 20)}"`, 'the limit is'],
  ]) {
    await expect(plan({ action: 'correct', id, payload })).rejects.toThrow(error);
  }
  // Only the service knows how a key is made.
  const moved = await repair({ action: 'correct', id, payload: '{"key":"b","text":"[hidden]"}' });
  expect(moved).toMatchObject([
    {
      state: 'failed',
      detail: expect.stringContaining('belongs to saga b'),
      original: '{"key":"a","n":"two","text":"[hidden]"}',
    },
  ]);

  // As PowerShell saves it.
  const file = joinPath(await tempFolder(rig), 'fixed.json');
  await writeFile(file, Buffer.from('\ufeff{\r\n\t"key": "a", "n": 2, "text": "[hidden]"\r\n}\r\n', 'utf16le'));
  const { code, text } = await quadrille(
    'dead-letters',
    'correct',
    id,
    '--payload',
    `@${file}`,
    '--why',
    'typo',
    '--yes',
  );
  expect({ code, text }).toEqual({ code: 0, text: expect.stringContaining('changes key: "b" → "a"; n: nothing → 2') });
  expect(text).not.toContain('secret');
  await rig.until('notes', 2);
  expect(await rig.notes('a')).toEqual(['secret 2', 'note 0']);

  // It runs again as it was corrected, and not as Kafka has it.
  await repair({ action: 'rerun', handler: 'Handlers.handler0', sagaIds: ['a'] });
  expect(await rig.notes('a')).toEqual(['secret 2', 'note 0', 'secret 2']);
});

scenario('a step that emitted nothing is found, and run again alone', async (rig) => {
  let fixed = false;
  const tasks: boolean[] = [];
  const handlers = [
    emitter,
    step({ on: Opened, emits: [Closed] }, (data, tx) => void ((fixed || data.n === 1) && tx.emit(Closed, data))),
    task({ on: Opened }, (_, { repeated }) => void tasks.push(repeated)),
    compensation({ on: Cancelled, undoes: Opened }, () => undefined),
  ];
  const { emit, system, options, quadrille, plan, repair } = await repairable(rig, { handlers });
  await emit(Opened, [{ key: 'a' }, { key: 'b' }, { key: 'fine', n: 1 }, { key: 'undone' }]);
  await emit(Cancelled, { key: 'undone' });
  await rig.until('quadrille.inbox', 6);
  await rig.until('quadrille.jobs', 0);

  const found = await listSagas(system, { states: ['stuck'] }, { ...options, stuckAfter: 0 });
  expect(found).toMatchObject({ total: 2, errors: [] });
  expect(found.items.map(({ id }) => id).sort()).toEqual(['a', 'b']);
  const listed = await quadrille('sagas', '--state', 'Completed, compensated', '--json');
  expect(
    JSON.parse(listed.text)
      .items.map(({ id, state }) => `${id} ${state}`)
      .sort(),
  ).toEqual(['fine completed', 'undone compensated']);

  fixed = true;
  const before = tasks.length;
  const planned = await plan({
    action: 'rerun',
    handler: 'dancer:Handlers.handler1',
    sagaIds: ['a', 'b', 'undone', 'nobody'],
  });
  expect(planned.touches.map(({ what }) => what)).toEqual(
    Array(2).fill(expect.stringMatching(/^opened .* emitted nothing$/)),
  );
  expect(planned.skipped).toEqual([
    { id: 'undone', reason: expect.stringContaining('cancelled has called for its undoing') },
    { id: 'nobody', reason: expect.stringContaining('No event or job has this key') },
  ]);
  const { id } = await planned.apply();
  expect(await planned.apply({ id })).toMatchObject({ touched: 0 });
  await rig.until('quadrille.inbox', 8);
  expect((await rig.published('right')).filter(({ headers }) => headers.ce_type === 'closed')).toHaveLength(3);
  expect((await quadrille('repairs', 'show', id)).text).toMatch(
    /a +dancer +Handlers.handler1 +done +It emitted closed\./,
  );
  expect(tasks).toHaveLength(before);

  await repair({ action: 'rerun', handler: 'Handlers.handler2', sagaIds: ['a'] });
  await rig.until('quadrille.jobs', 0);
  expect(tasks.slice(before)).toEqual([true]);
  await expect(plan({ action: 'rerun', handler: 'Handlers.handler2', sagaIds: ['undone'] })).rejects.toThrow(
    'It has failed since, with cancelled',
  );
  await expect(plan({ action: 'erase', sagaIds: ['nobody'] })).rejects.toThrow('No event or job has this key');
  await expect(plan({ action: 'rerun', handler: 'Steps.typo', sagaIds: ['a'] })).rejects.toThrow(
    /not among .*Handlers.handler1/,
  );
});

scenario('one item of a join is run again, and a deadline is fired and then run again', async (rig) => {
  const handlers = [
    action({ emits: [Opened, Moved, Echoed] }),
    join({ onAll: [Moved, Echoed], per: ({ n }) => n }, ([a, b], tx) => note(a, tx, `${a.text}+${b.text}`)),
    step({ on: Opened, schedules: [Timer] }, ({ key }, tx) => {
      for (const n of [1, 2]) tx.schedule(Timer, { key, n }, { after: HOUR, id: String(n) });
    }),
    step({ on: Timer }, (data, tx) => note(data, tx, 'timer')),
  ];
  const { emit, plan, repair, timeline, quadrille } = await repairable(rig, { handlers });
  await emit(Opened, { key: 'a' });
  for (const n of [1, 2]) for (const event of [Moved, Echoed]) await emit(event, { key: 'a', n, text: event.type + n });
  await rig.until('notes', 2);
  await rig.sql('DELETE FROM notes');

  const rerun = { action: 'rerun', handler: 'Handlers.handler1', sagaIds: ['a'] } as const;
  await expect(plan(rerun)).rejects.toThrow('Say which event');
  const { entries, jobs } = await timeline('a');
  await repair({ ...rerun, eventId: entries.find(({ event }) => event.payload.includes('moved2'))!.event.id });

  await expect(plan({ action: 'fire', sagaIds: ['a'] })).rejects.toThrow(`Say which to fire: timer (${jobs[0].id}) or`);
  expect(await quadrille('fire', 'a', '--event', jobs[1].id, '--why', 'now', '--yes')).toMatchObject({ code: 0 });
  const again = { ...rerun, handler: 'Handlers.handler3' };
  await expect(plan(again)).rejects.toThrow('Give its payload');
  expect(await repair({ ...again, payload: '{"key":"b"}' })).toMatchObject([{ state: 'failed' }]);
  await repair({ ...again, payload: '{"key":"a","n":7}' });
  expect(await rig.notes('a')).toEqual(['moved2+echoed2 2', 'timer 2', 'timer 7']);
  expect(await rig.count('quadrille.jobs')).toBe(1);
});

scenario("an action is called for operators, in the saga's context, and one refusal stops no other", async (rig) => {
  const calls: string[] = [];
  @Injectable()
  class Desk {
    constructor(private readonly outbox: Outbox) {}

    @Action({
      emits: [Cancelled],
      operator: { input: z.object({ text: z.string().min(3) }), description: 'Cancels it.' },
    })
    cancel(key: string, { text }: { text: string }, { who }: Operator) {
      calls.push(`${who} ${key}`);
      if (key === 'b') throw new Error(`Too late for ${text}`);
      return this.outbox.transaction(key, (tx) => tx.emit(Cancelled, { key, text }));
    }

    @Action({ emits: [Closed] })
    close() {}
  }
  @Module({ providers: [Desk] })
  class DeskModule {}
  const context = { schema: z.object({ tenant: z.string() }) };
  const program = { handlers: [emitter], imports: [DeskModule], context };
  const service = await repairable(rig, program, { '*': ['tenant', 'text'] });
  const { plan, quadrille, system, outbox, finished } = service;
  for (const key of ['a', 'b'])
    await outbox.transaction(key, (tx) => tx.emit(Opened, { key }), { context: { tenant: `t-${key}` } });
  await rig.until('quadrille.outbox', 0);

  const request = { action: 'act', handler: 'Desk.cancel', sagaIds: ['a', 'b'], input: { text: 'fraud' } } as const;
  await expect(plan({ ...request, handler: 'Desk.close' })).rejects.toThrow(
    'not among the actions that are open to operators: Desk.cancel',
  );
  await expect(plan({ ...request, input: { text: 'x' } })).rejects.toThrow('The input fails its schema. text: ');
  await expect(plan({ ...request, input: undefined })).rejects.toThrow(RepairError);
  expect((await quadrille('act')).text).toMatch(/Desk.cancel +dancer +text +Cancels it\./);

  const flags = ['--input', '{"text":"fraud"}', '--who', 'ada', '--why', 'Stolen cards.', '--yes'];
  const { code, text } = await quadrille('act', 'Desk.cancel', 'a', 'b', ...flags);
  expect({ code, text }).toEqual({
    code: 1,
    text: expect.stringMatching(/b +Desk.cancel +failed +Too late for \[hidden]\n1 done, 1 failed/),
  });
  expect(calls.sort()).toEqual(['ada a', 'ada b']);
  await rig.until('quadrille.outbox', 0);
  expect(await rig.published('right')).toMatchObject([{ key: 'a', headers: { ce_sagacontext: '{"tenant":"t-a"}' } }]);
  expect((await service.timeline('a')).entries[1]).toMatchObject({ by: 'ada', emittedBy: 'Desk.cancel' });

  // With the service stopped, it waits, and can be called off.
  await service.stop();
  const [once, twice] = await Promise.all([plan(request), plan(request)]);
  const { id } = await once.apply();
  expect(await twice.apply()).toMatchObject({ touched: 0 });
  await expect(plan(request)).rejects.toThrow(`still waiting to run, as repair ${id}`);
  await expect(
    planRepair(system, { ...request, sagaIds: ['a'] }, { ...service.options, events: async () => new Map() }),
  ).rejects.toThrow('Its context cannot be had');
  expect(await withdrawRepair(system, id, { who: 'grace' })).toBe(2);
  expect(await finished(id)).toMatchObject(
    Array(2).fill({ state: 'withdrawn', detail: expect.stringContaining('by grace') }),
  );
  expect(await rig.count('quadrille.jobs')).toBe(0);
});

scenario("erasing removes a saga's payloads from every table, and says where they stay", async (rig) => {
  const Late = defineEvent({ ...Timer, type: 'late', previous: [] });
  const handlers = [
    action({ emits: [Opened, Moved, Echoed, Closed], awaits: [dance] }),
    join({ onAll: [Opened, Echoed] }, () => undefined),
    step({ on: Opened, schedules: [Late] }, (data, tx) => tx.schedule(Late, data, { after: HOUR })),
    step({ on: Late }, () => undefined),
    step({ on: Moved }, ({ text }) => Promise.reject(new Error(`Unknown ${text}`))),
  ];
  const { emit, plan, repair, system, quadrille, timeline, stop } = await repairable(rig, { handlers });
  for (const event of [Opened, Moved, Moved])
    await emit(
      event,
      ['a', 'b'].map((key) => ({ key, text: `name-of-${key}` })),
    );
  await rig.until('quadrille.jobs', 6);
  const [id] = await findDeadLetterIds(system, { sagaId: 'a' });
  await repair({ action: 'correct', id, payload: '{"key":"a","n":1,"text":"name-of-a"}' });

  const mentions = async (key: string) => {
    const tables = await rig.sql(
      either(
        `SELECT tablename FROM pg_tables WHERE schemaname = 'quadrille' ORDER BY 1`,
        `SELECT SUBSTR(table_name, 11) AS tablename FROM information_schema.tables
 WHERE table_schema = DATABASE() AND table_name LIKE 'quadrille%' ORDER BY 1`,
      ),
    );
    const name = Buffer.from(`name-of-${key}`);
    // As text, and in base64 at each of the three offsets.
    const forms = [name.toString(), ...['', ' ', '  '].map((pad) => btoa(`${pad}name-of-${key}"}`).slice(4, 14))];
    const found: string[] = [];
    for (const { tablename } of tables) {
      const rows = (await rig.sql(`SELECT * FROM quadrille.${tablename}`)).map(Object.values);
      const texts = rows
        .filter((row) => row.includes(key))
        .flat()
        .map((value) => (Buffer.isBuffer(value) ? String(value) : JSON.stringify(value)));
      if (texts.some((text) => forms.some((form) => text.includes(form)))) found.push(tablename);
    }
    return found;
  };
  expect(await mentions('a')).toEqual(['jobs', 'repair_items', 'saga_state']);

  await expect(plan({ action: 'erase', sagaIds: ['a'] })).rejects.toThrow('dancer has yet to handle its late');
  const { code, text } = await quadrille('erase', 'a', '--abandon', '--why', 'Article 17.', '--who', 'ada', '--yes');
  expect({ code, text }).toEqual({ code: 0, text: expect.stringContaining('Kafka: up to 3 events in left') });
  expect(text).toContain('No console reads this Kafka');
  expect([await mentions('a'), await mentions('b')]).toEqual([[], ['jobs', 'saga_state']]);
  expect(await timeline('a')).toMatchObject({
    state: 'stuck',
    summary: expect.stringContaining('erased in dancer by ada'),
  });
  await expect(plan({ action: 'rerun', handler: 'Handlers.handler2', sagaIds: ['a'] })).rejects.toThrow('erased');

  await repair({ action: 'settle', sagaIds: ['a'] });
  expect(await timeline('a')).toMatchObject({ state: 'settled', canSettle: false });

  await emit(Echoed, { key: 'a' });
  await rig.until(`${DEAD} AND saga_id = 'a' AND error LIKE 'An operator has erased an event%'`, 1);

  // An event that has yet to be read would bring the payload back.
  await stop();
  await rig.publish([cloudEvent(Opened, { key: 'c' })]);
  await expect(plan({ action: 'erase', sagaIds: ['c'] })).rejects.toThrow('dancer has yet to read its opened');
});
