import { replayEvents } from 'quadrille/history';
import * as operations from 'quadrille/operations';
import { LOCK_SPACE } from '../../libs/quadrille/src/drivers/postgres/schema.js';
import { createDatabase } from '../support/servers.js';
import { systemOf, terminal } from './support/operator.js';
import { action, Moved, note, Opened, step, subscription, Timer } from './support/program.js';
import { cloudEvent, gate, range, postgresScenario, scenario } from './support/rig.js';

const emitter = action({ emits: [Opened, Moved] });

describe('dead letters', () => {
  scenario('are listed, shown, retried and discarded from the terminal, and never all by accident', async (rig) => {
    let broken = true;
    const handlers = [
      step({ on: Opened }, (data, tx) => {
        if (broken) throw new Error(data.text);
        return note(data, tx);
      }),
      step({ on: Moved }, note),
    ];
    await rig.start({ handlers, retry: { attempts: 1 } });
    const noisy = 'No \x1b[2Jstock \x9b31m\u202e\r\nleft';
    const opened = (key: string, text: string) => cloudEvent(Opened, { key, text } as { key: string });
    const bytes = Buffer.from([0xff, 0x1b, 0x00, 0x07]);
    await rig.publish([
      ...[opened('a', noisy), cloudEvent(Moved, { key: 'a', n: 1 }), cloudEvent(Moved, { key: 'a', n: 2 })],
      ...[opened('b', '100% broken'), cloudEvent(Moved, { key: 'b', n: 1 })],
      { topic: 'left', key: 'c\x1b]0;title\x07', value: bytes, headers: { 'x\x1b[1m': '\x1b[0m' } },
    ]);
    await rig.until('quadrille.jobs', 6);
    const [system, quadrille] = [systemOf(rig), await terminal(rig)];
    const sagas = async (filter: operations.DeadLetterFilter) =>
      (await operations.listDeadLetters(system, filter)).items.map(({ sagaId }) => sagaId[0]).sort();

    expect(await sagas({ service: 'dancer' })).toEqual(['a', 'b', 'c']);
    expect(await sagas({ type: 'opened' })).toEqual(['a', 'b']);
    expect(await sagas({ error: '%' })).toEqual(['b']);
    expect(await sagas({ error: 'STOCK', sagaId: 'a' })).toEqual(['a']);
    expect(await sagas({ error: 'stock', sagaId: 'b' })).toEqual([]);
    expect(await sagas({ ids: [] })).toEqual([]);
    expect(await operations.listDeadLetters(system, {}, 1)).toMatchObject({ items: { length: 1 }, total: 3 });
    await expect(operations.listDeadLetters(system, {}, Infinity)).rejects.toThrow('limit must be a whole number');
    await expect(sagas({ service: 'dancr' })).rejects.toThrow('There is no service "dancr", only dancer.');
    await expect(sagas({ ids: ['12'] })).rejects.toThrow('"12" is not an id such as order:12.');

    const { items } = await operations.listDeadLetters(system);
    const [a, , c] = items.sort((x, y) => x.sagaId.localeCompare(y.sagaId)).map(({ id }) => id) as string[];
    await expect(operations.discardDeadLetters(system, [a!, 'dancr:1'])).rejects.toThrow('no service');
    expect((await operations.readDeadLetter(system, c!))?.payload).toEqual({
      encoding: 'base64',
      data: bytes.toString('base64'),
    });

    const shown = await Promise.all([
      quadrille('dead-letters', 'list'),
      quadrille('dead-letters', 'show', a!),
      quadrille('dead-letters', 'show', a!, '--json'),
      quadrille('dead-letters', 'show', c!),
    ]);
    for (const { code, text } of shown) {
      expect(code).toBe(0);
      expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    }
    expect(shown[0].text).toMatch(/dancer:\d+ +opened +a .* 1 +2 +No \\u001b\[2Jstock/);
    expect(shown[1].text).toMatch(/Held behind it: 2\n {2}moved .*\n {2}moved /);
    expect(JSON.parse(shown[2].text)).toMatchObject({ error: noisy, held: 2, behind: { length: 2 } });

    const refused = await Promise.all(
      [[], ['--all'], ['--error', '', '--yes']].map((flags) => quadrille('dead-letters', 'discard', ...flags)),
    );
    expect(refused).toEqual([
      { code: 2, text: expect.stringContaining('Say which to discard') },
      { code: 2, text: expect.stringContaining('drop 3 dead letters for good. Add --yes') },
      { code: 2, text: expect.stringContaining('must not be blank') },
    ]);
    expect(await rig.count('quadrille.jobs')).toBe(6);

    broken = false;
    expect(
      await Promise.all([
        quadrille('dead-letters', 'retry', a!, 'dancer:999'),
        quadrille('dead-letters', 'discard', '--saga', 'b', '--yes'),
      ]),
    ).toEqual([
      {
        code: 1,
        text: expect.stringMatching(/^Retrying 1 dead letter. Not found: dancer:999.\n.* a .*2 events held/s),
      },
      { code: 0, text: expect.stringMatching(/^Discarded 1 dead letter.\n.* b .*1 event held/s) },
    ]);
    await rig.until('quadrille.jobs', 1);
    expect([await rig.notes('a'), await rig.notes('b')]).toEqual([['note 0', 'note 1', 'note 2'], ['note 1']]);
    expect(await quadrille('status')).toEqual({ code: 1, text: expect.stringContaining('dancer has 1 dead letter') });
  });
});

postgresScenario(
  'a dead letter whose saga is busy is released once the saga is free, and holds no other up',
  async (rig) => {
    const { outbox } = await rig.start();
    await rig.sql(`INSERT INTO quadrille.jobs (kind, state, saga_id, position, headers)
    SELECT 'step', 'dead', key, '', '{}' FROM unnest('{busy,free}'::text[]) AS key`);
    const busy = gate();
    const request = outbox.transaction('busy', busy.pass);
    await busy.reached;
    const discarding = operations.discardDeadLetters(systemOf(rig), ['dancer:1', 'dancer:2']);
    await rig.until('quadrille.jobs', 1);
    expect(await rig.deadLetters()).toMatchObject([{ saga_id: 'busy' }]);
    busy.open();
    await request;
    expect(await discarding).toEqual(['dancer:2', 'dancer:1']);
  },
);

describe('refusals', () => {
  scenario('are shown, and discarding one publishes the rest of its key in order', async (rig) => {
    await rig.createTopic('left', { 'max.message.bytes': '5000' });
    const { emit } = await rig.start({ handlers: [emitter] });
    await emit(Moved, [{ key: 'big', text: 'x'.repeat(10_000) }, ...[1, 2].map((n) => ({ key: 'big', n }))]);
    await rig.until('quadrille.refusals', 1);
    const [system, quadrille] = [systemOf(rig), await terminal(rig)];

    const { items } = JSON.parse((await quadrille('refusals', 'list', '--json')).text);
    expect(items).toMatchObject([{ service: 'dancer', topic: 'left', key: 'big', type: 'moved', held: 2 }]);
    expect((await operations.readRefusedEvent(system, items[0].id))?.payload).toContain('xxxx');
    expect((await operations.statusOf(system)).services[0]?.outbox).toMatchObject({ events: 3, refused: 1 });
    const [held] = await rig.sql('SELECT id FROM quadrille.outbox ORDER BY seq DESC');
    expect(await operations.discardRefusedEvent(system, `dancer:${held.id}`)).toBe(false);

    expect((await quadrille('refusals', 'discard', items[0].id)).code).toBe(0);
    await emit(Moved, { key: 'big', n: 3 });
    await rig.until('quadrille.outbox', 0);
    await rig.until('quadrille.refusals', 0);
    expect((await rig.published('left')).map(({ data }) => data.n)).toEqual([1, 2, 3]);
  });
});

describe('pause', () => {
  scenario('waits for steps and subscriptions, lets writes collect, and ends on resume', async (rig) => {
    const [inStep, inSubscription] = [gate(), gate()];
    const handlers = [
      emitter,
      step({ on: Opened }, (data, tx) => inStep.pass().then(() => note(data, tx))),
      action({ schedules: [Timer] }),
      step({ on: Timer }, note),
      subscription({ name: 'view', on: [Opened] }, inSubscription.pass),
      subscription({ name: 'feed', on: [Opened], live: true }, () => undefined),
    ];
    const { emit, outbox } = await rig.start({ handlers });
    const system = systemOf(rig);
    await outbox.transaction('a', (tx) => tx.schedule(Timer, { key: 'a' }, { after: 3_600_000 }));
    await emit(Opened, { key: 'a' });
    await Promise.all([inStep.reached, inSubscription.reached]);
    await rig.until('quadrille.outbox', 0);

    await expect(operations.pause(system, { timeout: 1 })).rejects.toThrow('Gave up the pause');
    expect(await rig.count('quadrille.pauses')).toBe(0);
    expect((await operations.whenSettled(system, async () => 0, { timeout: 0 })).unsettled).toEqual([
      'dancer is 1 event behind.',
      'dancer.view is 1 event behind.',
    ]);
    await expect(operations.pause(system, { ignore: ['view'] })).rejects.toThrow('only dancer, dancer.view.');

    inStep.open();
    await operations.pause(system, { ignore: ['dancer.view'] });
    expect(await rig.notes('a')).toEqual(['note 0']);
    await expect(operations.pause(system, { timeout: 1000 })).rejects.toThrow(/Gave up(?!.*dancer is)/);
    inSubscription.open();
    await operations.pause(system);

    await emit(
      Opened,
      range(5).map((n) => ({ key: 'b', n })),
    );
    expect(await rig.published('left')).toHaveLength(1);
    expect((await operations.statusOf(system)).services).toMatchObject([
      {
        pausedUntil: expect.anything(),
        outbox: { events: 5, age: expect.any(Number) },
        jobs: { scheduled: 1, due: 0 },
        groups: ['dancer', 'dancer.view'].map((name) => ({ name, events: 1, lag: 0 })),
      },
    ]);
    expect(await operations.resume(system)).toEqual(['dancer']);
    expect(await operations.whenSettled(system, () => rig.count('notes'))).toMatchObject({ value: 6, unsettled: [] });
  });

  postgresScenario('waits for a batch in flight, and for a service that is down', async (rig) => {
    const system = systemOf(rig);
    await rig.createTopic('left');
    await rig.start({ handlers: [step({ on: Opened }, note)], relay: 'worker' }).then(({ stop }) => stop());
    const relay = await rig.pool.connect();
    await relay.query(`BEGIN; SELECT pg_advisory_xact_lock(${LOCK_SPACE}, 2)`);
    await expect(operations.pause(system, { timeout: 200 })).rejects.toThrow('still publishing a batch of dancer');
    await relay.query('COMMIT').finally(() => relay.release());
    await rig.publish([cloudEvent(Opened, { key: 'a' })]);
    await expect(operations.pause(system, { timeout: 200 })).rejects.toThrow('dancer is 1 event behind');
  });

  scenario('expires when it is forgotten, and resume then says so', async (rig) => {
    const { emit } = await rig.start({ handlers: [emitter] });
    const quadrille = await terminal(rig);
    expect(await quadrille('pause', '--for', '1')).toEqual({ code: 0, text: expect.stringContaining('Paused') });
    await emit(Opened, { key: 'a' });
    await rig.until('quadrille.outbox', 0);
    expect(await quadrille('resume')).toEqual({ code: 1, text: expect.stringContaining('may not agree') });
  });

  postgresScenario("refuses under Debezium, and on a database that is not the service's", async (rig) => {
    await rig.start({ relay: 'debezium' });
    await expect(operations.pause(systemOf(rig))).rejects.toThrow('The database of dancer: Debezium publishes');
    const muddled = systemOf(rig, { databases: { order: rig.database, stock: await createDatabase() } });
    expect((await operations.statusOf(muddled)).errors).toEqual([
      'The database of order: it belongs to dancer.',
      'The database of stock: it has no quadrille schema yet.',
    ]);
    expect(await rig.count('quadrille.pauses')).toBe(0);
  });
});

scenario('whenSettled reads again when an event passed during the read', async (rig) => {
  const { emit } = await rig.start({ handlers: [emitter, step({ on: Opened }, note)] });
  let reads = 0;
  const settled = await operations.whenSettled(systemOf(rig), async () => {
    const notes = await rig.count('notes');
    if (reads++ > 0) return notes;
    await emit(Opened, { key: 'a' });
    await rig.until('notes', 1);
    await rig.consumed('left');
    return notes;
  });
  expect(settled).toMatchObject({ value: 1, unsettled: [] });
});

scenario('replayEvents refuses a subscription that could never take them', async (rig) => {
  await rig.start({ handlers: [subscription({ name: 'feed', on: [Opened], live: true }, String)] });
  for (const name of ['feed', 'fed']) {
    await expect(replayEvents(systemOf(rig), { service: 'dancer', subscription: name }, [])).rejects.toThrow(
      `it has no subscription "${name}", or only a live one`,
    );
  }
});
