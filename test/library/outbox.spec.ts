import { randomUUID } from 'node:crypto';
import { defineEvent } from 'quadrille';
import { z } from 'zod';
import { MIGRATIONS } from '../../libs/quadrille/src/drivers/postgres/migrations.js';
import { shardOf } from '../../libs/quadrille/src/model/shards.js';
import { eventually } from '../support/eventually.js';
import { either } from './support/onlooker.js';
import { action, Closed, Echoed, Moved, note, Opened, step } from './support/program.js';
import { cloudEvent, range, type Rig, postgresScenario, scenario } from './support/rig.js';

const handlers = [action({ emits: [Opened, Moved] })];

/** Each key's events by first appearance, which is what a consumer that drops repeats sees. */
async function orderIn(rig: Rig, topic = 'left') {
  const firsts = new Map((await rig.published(topic)).map(({ headers, data }) => [headers.ce_id, data]));
  const byKey = Map.groupBy(firsts.values(), ({ key }) => key as string);
  return Object.fromEntries([...byKey].map(([key, events]) => [key, events.map(({ n }) => n)]));
}

describe('atomic', () => {
  scenario('publishes what commits, as a CloudEvent, and nothing that rolls back', async (rig) => {
    const { outbox, dataSource, emit } = await rig.start({ handlers });
    const failing = async (manager: typeof dataSource.manager, key: string) => {
      await outbox.emit(manager, Opened, { key });
      throw new Error('changed my mind');
    };
    await expect(dataSource.transaction((manager) => failing(manager, 'rolled back'))).rejects.toThrow('my mind');
    await expect(outbox.transaction('a', (tx) => failing(tx.manager, 'saga rolled back'))).rejects.toThrow('my mind');
    await outbox.transaction('a', (tx) =>
      tx.manager.transaction((nested) => failing(nested, 'savepoint')).catch(String),
    );
    await emit(Opened, { key: 'kept', n: 1, text: 'nul \0 and half a pair \ud83d' });
    await rig.until('quadrille.outbox', 0);

    expect(await rig.published('left')).toEqual([
      {
        key: 'kept',
        data: { key: 'kept', n: 1, text: 'nul \0 and half a pair \ud83d' },
        headers: {
          ce_specversion: '1.0',
          ce_id: expect.stringMatching(/^[0-9a-f-]{36}$/),
          ce_source: 'dancer',
          ce_type: 'opened',
          ce_time: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/),
          'content-type': 'application/json',
        },
      },
    ]);
  });

  scenario("names a step's cause and passes its trace on", async (rig) => {
    await rig.start({ handlers: [step({ on: Opened, emits: [Echoed] }, (data, tx) => tx.emit(Echoed, data))] });
    const traceparent = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';
    const cause = cloudEvent(Opened, { key: 'a' }, 'the-cause');
    await rig.publish([{ ...cause, headers: { ...cause.headers, traceparent } }]);
    await eventually(async () =>
      expect(await rig.published('out')).toMatchObject([{ headers: { ce_causationid: 'the-cause', traceparent } }]),
    );
  });

  scenario('keeps events through a Kafka outage, says so, and publishes them afterwards', async (rig) => {
    const link = await rig.flakyKafka();
    link.set('cut');
    const { emit, health } = await rig.start({ handlers, kafka: link.kafka, takeoverAfter: 3000 });
    for (const n of range(5)) await emit(Moved, { key: 'a', n });
    await eventually(async () =>
      expect((await health()).problems.join()).toMatch(/outbox of dancer is not being published/),
    );
    expect(await rig.count('quadrille.outbox')).toBe(5);

    link.set('none');
    await rig.until('quadrille.outbox', 0);
    expect(await orderIn(rig)).toEqual({ a: range(5) });
    await eventually(async () => expect(await health()).toMatchObject({ ready: true }));
  });

  scenario('loses nothing after a send whose acknowledgement was lost', async (rig) => {
    const link = await rig.flakyKafka();
    const { emit } = await rig.start({ handlers, kafka: link.kafka });
    const [first, second] = [
      'a',
      range(100)
        .map(String)
        .find((key) => shardOf(key) !== shardOf('a'))!,
    ];
    await emit(Moved, { key: first, n: 0 });
    await rig.until('quadrille.outbox', 0);

    link.set('deaf');
    await emit(Moved, { key: first, n: 1 });
    await eventually(async () => expect(await rig.published('left')).toHaveLength(2));
    link.set('none');
    // Batches of the same size, which a producer that reused its sequence numbers would see dropped as duplicates.
    await emit(Moved, { key: second, n: 0 });
    await rig.until('quadrille.outbox', 0);
    await emit(Moved, { key: first, n: 2 });
    await rig.until('quadrille.outbox', 0);
    expect(await orderIn(rig)).toEqual({ [first]: [0, 1, 2], [second]: [0] });
  });

  scenario('publishes a transaction that commits long after later ones, ahead of what follows it', async (rig) => {
    const { outbox, dataSource, emit } = await rig.start({ handlers, relay: 'worker' });
    await rig.startRelay();
    const neighbour = range(100)
      .map(String)
      .find((key) => shardOf(key) === shardOf('slow'))!;
    const slow = dataSource.createQueryRunner();
    await slow.startTransaction();
    await outbox.emit(
      slow.manager,
      Moved,
      range(2000).map((n) => ({ key: 'slow', n })),
    );
    for (const n of range(3)) {
      await emit(Moved, { key: neighbour, n });
      await rig.until('quadrille.outbox', 0);
    }
    await slow.commitTransaction();
    await slow.release();
    await emit(Moved, { key: 'slow', n: 2000 });
    await rig.until('quadrille.outbox', 0);
    expect(await orderIn(rig)).toEqual({ slow: range(2001), [neighbour]: range(3) });
  });
});

describe('the relay', () => {
  scenario("keeps each key's order with three relays and concurrent writers", async (rig) => {
    const { emit } = await rig.start({ handlers, relay: 'worker' });
    await Promise.all(range(3).map(() => rig.startRelay({ pollInterval: 20 })));
    const keys = range(8).map((n) => `key ${n}`);
    await Promise.all(
      keys.map(async (key) => {
        for (const n of range(40)) await emit(Moved, { key, n });
      }),
    );
    await rig.until('quadrille.outbox', 0);
    expect(await orderIn(rig)).toEqual(Object.fromEntries(keys.map((key) => [key, range(40)])));
  });

  scenario('is woken by a commit in another process, without polling', async (rig) => {
    const { emit } = await rig.start({ handlers, relay: 'worker' });
    await emit(Moved, { key: 'a' });
    await rig.startRelay({ pollInterval: 3_600_000 });
    await rig.until('quadrille.outbox', 0);
    const listening = `pg_stat_activity WHERE datname = current_database() AND state = 'idle' AND query LIKE 'LISTEN%'`;
    await rig.until(either(listening, "quadrille.heartbeats WHERE role = 'relay'"), 1);
    await emit(Moved, { key: 'a' });
    await rig.until('quadrille.outbox', 0);
  });

  scenario('holds back only the key of an event that the broker refuses, until it is taken', async (rig) => {
    await rig.createTopic('left', { 'max.message.bytes': '5000' });
    const { emit, health } = await rig.start({ handlers });
    const others = range(12).map((n) => `other ${n}`);
    await emit(Moved, [
      { key: 'big', n: 0 },
      { key: 'big', n: 1, text: 'x'.repeat(10_000) },
      { key: 'big', n: 2 },
      ...others.map((key) => ({ key, n: 0 })),
    ]);
    await rig.until('quadrille.outbox', 2);
    await emit(Moved, [{ key: 'big', n: 3 }, ...others.map((key) => ({ key, n: 1 }))]);
    await rig.until('quadrille.outbox', 3);
    expect(await orderIn(rig)).toEqual({ big: [0], ...Object.fromEntries(others.map((key) => [key, [0, 1]])) });
    expect((await health()).warnings.join()).toMatch(/Kafka refuses/);

    const configEntries = [{ name: 'max.message.bytes', value: '100000' }];
    await rig.admin.alterConfigs({
      validateOnly: false,
      resources: [{ type: 2, name: `${rig.kafka.prefix}left`, configEntries }],
    });
    await rig.until('quadrille.refusals', 0);
    await emit(Moved, { key: 'big', n: 4 });
    await rig.until('quadrille.outbox', 0);
    expect((await orderIn(rig)).big).toEqual(range(5));
  });

  scenario('publishes to the topics that exist while one that it may not create is missing', async (rig) => {
    await rig.createTopic('left');
    const kafka = { ...rig.kafka, createTopics: false as const };
    const { emit } = await rig.start({ handlers: [action({ emits: [Moved, Closed] })], kafka });
    await emit(Closed, { key: 'a' });
    await emit(Moved, { key: 'a' });
    await rig.until(`quadrille.outbox WHERE type = 'moved'`, 0);
    expect(await rig.sql(`SELECT topic, ${either('key', 'saga_id')} AS key FROM quadrille.refusals`)).toEqual([
      { topic: 'right', key: 'a' },
    ]);
    await rig.createTopic('right');
    await rig.until('quadrille.outbox', 0);
  });

  scenario('keeps publishing while events for a missing topic and oversize ones keep coming', async (rig) => {
    await rig.createTopic('left', { 'max.message.bytes': '5000' });
    const { outbox, dataSource } = await rig.start({ handlers: [action({ emits: [Moved, Closed] })], relay: 'worker' });
    const relay = await rig.startRelay({ kafka: { ...rig.kafka, createTopics: false } });
    const keys = range(8).map(String);
    // Each round waits for the last, so a relay that lost a few seconds on each would run out of time.
    for (const n of range(40)) {
      await dataSource.transaction(async (manager) => {
        await outbox.emit(
          manager,
          Closed,
          keys.map((key) => ({ key: `${key} ${n}` })),
        );
        await outbox.emit(manager, Moved, [
          { key: `big ${n}`, text: 'x'.repeat(6000) },
          ...keys.map((key) => ({ key, n })),
        ]);
      });
      await rig.until('quadrille.outbox', 9 * (n + 1));
    }
    await rig.until('quadrille.refusals', 360);
    // Once each: a refusal does not make the rest of its batch go out again.
    expect(await rig.published('left')).toHaveLength(320);
    expect(await orderIn(rig)).toEqual(Object.fromEntries(keys.map((key) => [key, range(40)])));
    await eventually(() => expect(relay.check().warnings.join()).toMatch(/Kafka refuses events of dancer/));

    await rig.createTopic('right');
    await rig.sql(`UPDATE quadrille.refusals SET retry_at = now() WHERE ${either('key', 'saga_id')} LIKE '_ 0'`); // The others follow these.
    await rig.until('quadrille.refusals', 40);
    expect(await rig.count('quadrille.outbox')).toBe(40);
  });

  for (const mode of ['embedded', 'worker'] as const) {
    scenario(`publishes two services that have a schema each in one database, with ${mode} relays`, async (rig) => {
      const names = ['one', 'two'];
      const start = (name: string) =>
        rig.start({
          service: name,
          schema: name,
          relay: mode,
          handlers: [...handlers, step({ on: Moved }, (data, tx) => note(data, tx, name))],
        });
      const services = await Promise.all(names.map(start));
      const databases = Object.fromEntries(names.map((schema) => [schema, { connectionString: rig.database, schema }]));
      if (mode === 'worker') await rig.startRelay({ databases });
      for (const [n, { emit }] of services.entries()) await emit(Moved, { key: 'a', n });
      await rig.until('notes', 4);
      expect((await rig.notes('a')).sort()).toEqual(['one 0', 'one 1', 'two 0', 'two 1']);
      for (const name of names) await rig.until(`${name}${either('.', '_')}outbox`, 0);
      await expect(rig.count('quadrille.outbox')).rejects.toThrow(/does(n't| not) exist/);
      await expect(rig.startRelay({ databases: { one: { schema: 'One' } } })).rejects.toThrow(
        'The schema of one must be',
      );
    });
  }

  postgresScenario('publishes, and sets aside, from a database that is still at schema version 1', async (rig) => {
    await rig.createTopic('left');
    await rig.sql(
      `CREATE SCHEMA quadrille; CREATE TABLE quadrille.migrations AS SELECT 1 AS version; ${MIGRATIONS[0]}`,
    );
    await rig.sql(`INSERT INTO quadrille.outbox (size, shard, id, aggregatetype, aggregateid, type, payload, source)
      SELECT 2, ${shardOf('a')}, gen_random_uuid(), topic, 'a', 'moved', '{}', 'dancer' FROM unnest('{right,left}'::text[]) AS topic`);
    await rig.startRelay({ kafka: { ...rig.kafka, createTopics: false } });
    await rig.until('quadrille.outbox', 1);
    expect(await rig.published('left')).toHaveLength(1);
    await rig.createTopic('right');
    await rig.until('quadrille.refusals', 0);
    expect(await rig.published('right')).toHaveLength(1);
  });

  scenario('splits a batch of large events into requests that the broker takes', async (rig) => {
    const { emit } = await rig.start({ handlers });
    await emit(
      Moved,
      range(12).map((n) => ({ key: 'a', n, text: 'é'.repeat(400_000) })),
    );
    await rig.until('quadrille.outbox', 0);
    expect((await rig.published('left')).map(({ data }) => data.n)).toEqual(range(12));
  });
});

describe('emit', () => {
  postgresScenario('takes one round trip, however many events it is given', async (rig) => {
    const { outbox, dataSource } = await rig.start({ handlers, relay: 'worker' });
    let roundTrips = 0;
    await dataSource.transaction(async (manager) => {
      const { connection } = await manager.queryRunner!.connect();
      const count = () => roundTrips++;
      connection.on('readyForQuery', count);
      await outbox.emit(
        manager,
        Moved,
        range(500).map((n) => ({ key: randomUUID(), n })),
      );
      connection.off('readyForQuery', count);
    });
    expect(roundTrips).toBe(1);
    expect(await rig.count('quadrille.outbox')).toBe(500);
  });

  scenario('says what it takes when the client is left out', async (rig) => {
    const { outbox } = await rig.start({ handlers });
    await expect((outbox as any).emit(Moved, { key: 'a' })).rejects.toThrow("takes a transaction's client");
  });

  scenario('refuses what cannot be delivered, saying why, and stores nothing', async (rig) => {
    const key = () => 'a';
    const Dated = defineEvent({ type: 'dated', topic: 'left', key, schema: z.object({ at: z.date() }) });
    const Anything = defineEvent({ type: 'anything', topic: 'left', key, schema: z.object({ of: z.unknown() }) });
    const { outbox, dataSource, emit } = await rig.start({
      handlers: [action({ emits: [Opened, Dated, Anything] })],
      relay: 'worker',
    });
    expect(() => defineEvent({ ...Dated, key: 'at' as never })).toThrow('The key of dated must be a function');
    const deep = range(100).reduce<unknown>((inner) => [inner], 0);

    await expect(outbox.emit(dataSource.manager, Opened, { key: 'a' })).rejects.toThrow('outside a transaction');
    await expect(emit(Moved, { key: 'a' })).rejects.toThrow(/emits moved without declaring it.*@Action/);
    await expect(emit(Opened, [{ key: 'a' }, { key: 'a', n: 'one' }])).rejects.toThrow(
      /opened: it fails its schema: n:/,
    );
    await expect(emit(Opened, { key: 'a', text: 'x'.repeat(900_000) })).rejects.toThrow('maxEventBytes is 900000');
    for (const key of ['', 'a\0', '\ud83d', 'k'.repeat(513)])
      await expect(emit(Opened, { key })).rejects.toThrow('its key');
    await expect(emit(Dated as never, { at: new Date() })).rejects.toThrow(/at: .*received string/);
    await expect(emit(Anything as never, { of: deep })).rejects.toThrow('more than 64 levels');
    await expect(emit(Anything as never, { of: 1n })).rejects.toThrow(/anything: .*BigInt/);
    await expect(outbox.transaction('a', () => outbox.transaction('a', String))).rejects.toThrow(
      'inside a saga transaction',
    );
    expect(await rig.count('quadrille.outbox')).toBe(0);
  });
});
