import { randomUUID } from 'node:crypto';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { defineEvent, type PlainMessage } from 'quadrille';
import { z } from 'zod';
import { kafkaRewriter, Link } from '../../bench/src/chaos/link.js';
import { openBroker } from '../../libs/quadrille/src/tools/admin/broker.js';
import { eventually } from '../support/eventually.js';
import { terminal } from './support/operator.js';
import { action, Closed, Moved, note, Opened, step, subscription } from './support/program.js';
import { cloudEvent, range, type Rig, scenario } from './support/rig.js';

const noting = step({ on: Moved }, note);

const numbered = (n: number, partition = 0) => ({ ...cloudEvent(Moved, { key: 'a', n }), partition });
const noted = (numbers: number[]) => numbers.map((n) => `note ${n}`);
const clientOf = (rig: Rig) => new Kafka({ brokers: rig.kafka.brokers, logLevel: logLevel.NOTHING });

/** Begins a transaction as a producer of its own, on partition 0 of `left`. */
async function begin(rig: Rig) {
  await rig.createTopic('left');
  const producer = clientOf(rig).producer({
    transactionalId: randomUUID(),
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  rig.defer(() => producer.disconnect());
  await eventually(() => producer.connect());
  const transaction = await eventually(() => producer.transaction());
  const topic = `${rig.kafka.prefix}left`;
  return {
    send: (n: number, key: string | Buffer = 'a') => transaction.send({ topic, messages: [{ ...numbered(n), key }] }),
    /** Waits for its marker, which Kafka writes after answering. */
    async end(how: 'commit' | 'abort') {
      const before = await endOf(rig);
      await transaction[how]();
      await eventually(async () => expect(await endOf(rig)).toBeGreaterThan(before));
    },
  };
}

async function lagOf(rig: Rig) {
  const partitions = await openBroker(rig.kafka).lag([{ name: 'dancer', topics: ['left'] }]);
  return partitions.find(({ partition }) => partition === 0)!;
}

const endOf = async (rig: Rig) => (await lagOf(rig)).end;

async function scanned(rig: Rig, from = 0) {
  const numbers: number[] = [];
  await openBroker(rig.kafka).scan({
    topics: ['left'],
    rangeOf: () => ({ from, to: Infinity }),
    visit: ({ value }) => numbers.push(JSON.parse(String(value)).n),
  });
  return numbers;
}

/** The group's members, once it has settled with so many. */
async function membersOf(rig: Rig, count: number) {
  return eventually(async () => {
    const { groups } = await rig.admin.describeGroups([`${rig.kafka.prefix}dancer`]);
    expect([groups[0]!.state, groups[0]!.members.length]).toEqual(['Stable', count]);
    return groups[0]!.members;
  });
}

describe("other producers' transactions", () => {
  scenario('runs no step for a record that was aborted, however the transactions interleave', async (rig) => {
    const [a, b, c] = await Promise.all([begin(rig), begin(rig), begin(rig)]);
    await a.send(-1);
    await b.send(-2);
    await c.send(1);
    await a.send(-3, Buffer.alloc(4)); // The key that an abort marker has.
    await a.send(-4);
    await b.send(-5);
    await b.end('abort');
    await a.end('abort');
    await c.end('commit');
    await rig.publish([numbered(2)]);

    await rig.start({ handlers: [noting] });
    await rig.until('notes WHERE n = 2', 1);
    expect(await rig.notes('a')).toEqual(noted([1, 2]));
    expect(await Promise.all([scanned(rig), scanned(rig, 4)])).toEqual([[1, 2], [2]]);
  });

  scenario('leaves no lag after an aborted transaction or a marker at the end of a partition', async (rig) => {
    const feed = subscription({ name: 'feed', on: [Moved] }, () => undefined);
    await rig.start({ handlers: [noting, feed] });
    for (const [n, how] of (['commit', 'abort'] as const).entries()) {
      const transaction = await begin(rig);
      await transaction.send(n);
      await transaction.end(how);
      await eventually(async () =>
        expect([await rig.lag('left'), await rig.lag('left', 'dancer.feed')]).toEqual([0, 0]),
      );
    }
    expect(await lagOf(rig)).toMatchObject({ next: 4, end: 4 });
    expect(await rig.notes('a')).toEqual(noted([0]));
  });

  scenario('counts as lag the events that wait behind an open transaction', async (rig) => {
    const open = await begin(rig);
    await open.send(0);
    await rig.publish([numbered(1)]);
    expect(await lagOf(rig)).toMatchObject({ next: 0, end: 2 });
    await open.end('abort');
  });
});

describe('topics that change', () => {
  for (const relay of ['embedded', 'worker'] as const) {
    scenario(
      `keeps each key's order when partitions are added during a pause, with the ${relay} relay`,
      async (rig) => {
        await rig.createTopic('left');
        const live = new Set<string>();
        const feed = subscription({ name: 'feed', on: [Moved], live: true }, (events) =>
          events.forEach(({ data }) => live.add(`${data.key} ${data.n}`)),
        );
        const { emit, health } = await rig.start({ handlers: [action({ emits: [Moved] }), noting, feed], relay });
        if (relay === 'worker') {
          await rig.startRelay({ pollInterval: 3_600_000 }); // It never sees the pause.
          await rig.until(
            `pg_stat_activity WHERE datname = current_database() AND state = 'idle' AND query LIKE 'LISTEN%'`,
            1,
          );
        }
        await eventually(async () => expect((await health()).ready).toBe(true));
        const keys = range(20).map((n) => `key ${n}`);
        const emitAll = (n: number) =>
          emit(
            Moved,
            keys.map((key) => ({ key, n })),
          );
        await emitAll(0);
        await rig.until('notes', 20);

        const quadrille = await terminal(rig);
        const topic = `${rig.kafka.prefix}left`;
        expect(await quadrille('pause')).toMatchObject({ code: 0 });
        if (relay === 'embedded') await emitAll(1);
        await rig.admin.createPartitions({ topicPartitions: [{ topic, count: 5 }] });
        expect(await quadrille('resume')).toMatchObject({ code: 0 });
        if (relay === 'worker') await emitAll(1);
        await rig.until('quadrille.outbox', 0);
        await emitAll(2);
        await rig.until('notes', 60);

        // Each key's later events are where any other producer would now put them.
        const partitionMetadata = range(5).map((partitionId) => ({ partitionId, leader: 1 })) as never;
        const misplaced: string[] = [];
        await openBroker(rig.kafka).scan({
          topics: ['left'],
          visit: ({ key, value, position }) => {
            const partition = Partitioners.DefaultPartitioner()({ topic, partitionMetadata, message: { key, value } });
            if (JSON.parse(String(value)).n > 0 && !position.startsWith(`left/${partition}/`)) misplaced.push(position);
          },
        });
        expect(misplaced).toEqual([]);
        for (const key of keys) expect(await rig.notes(key)).toEqual(noted([0, 1, 2]));
        await eventually(() => expect(live.size).toBe(60));
      },
    );
  }

  scenario(
    'reads a topic that was deleted and made again between two fetches from its start, and says so',
    async (rig) => {
      const { hostname: host, port } = new URL(`tcp://${rig.kafka.brokers[0]}`);
      const link = await Link.open(); // Unlike the rig's, it keeps its connections through a stall.
      rig.defer(() => link.close());
      link.target = { host, port: Number(port), rewriter: kafkaRewriter(new Map([[Number(port), link.port]]), host) };
      await rig.createTopic('left');
      const live = new Set<number>();
      const feed = subscription({ name: 'feed', on: [Moved], live: true }, (events) =>
        events.forEach(({ data }) => live.add(data.n)),
      );
      const kafka = { ...rig.kafka, brokers: [`127.0.0.1:${link.port}`], createTopics: false as const };
      const { health } = await rig.start({ handlers: [noting, feed], kafka });
      await eventually(async () => expect((await health()).ready).toBe(true));
      await rig.publish(range(100).map((n) => numbered(n - 100)));
      await rig.consumed('left');

      link.break('stall');
      await rig.publish([numbered(-101)]); // Ends the fetches that are waiting at the broker.
      const topic = `${rig.kafka.prefix}left`;
      await rig.admin.deleteTopics({ topics: [topic] });
      const topics = [{ topic, numPartitions: 2 }];
      await eventually(async () => expect(await rig.admin.createTopics({ topics, waitForLeaders: false })).toBe(true));
      await eventually(() => rig.publish(range(150).map((n) => numbered(n))));
      link.heal();

      await rig.until('notes WHERE n = 149', 1);
      expect((await rig.notes('a')).filter((text) => !text.includes('-'))).toEqual(noted(range(150)));
      await eventually(() => expect([...live].filter((n) => n >= 0)).toEqual(range(150)));
      const warning = expect.stringMatching(/may have missed events: the topic \S+left was deleted and made again/);
      expect((await health()).warnings).toEqual([warning, warning]);
    },
  );

  scenario('reads its other topics while one is missing, says so, and reads that one once it is there', async (rig) => {
    await rig.createTopic('left');
    const live = new Set<number>();
    const feed = subscription({ name: 'feed', on: [Moved, Closed], live: true }, (events) =>
      events.forEach(({ data }) => live.add(data.n)),
    );
    const kafka = { ...rig.kafka, createTopics: false as const };
    const { health } = await rig.start({ handlers: [noting, step({ on: Closed }, note), feed], kafka });
    const problem = expect.stringMatching(/reads on, but the topic \S+right does not exist/);
    await eventually(async () => expect((await health()).problems).toEqual([problem, problem]));
    await rig.publish([numbered(0)]);
    await rig.until('notes', 1);

    await rig.publish([cloudEvent(Closed, { key: 'a', n: 1 })]);
    await rig.until('notes', 2);
    await eventually(() => expect(live).toEqual(new Set([0, 1])));
    await eventually(async () => expect(await health()).toEqual({ ready: true, problems: [], warnings: [] }));
  });
});

describe('a group whose members read different topics', () => {
  const onEach = (event: typeof Moved) =>
    range(2).map((partition) => ({ ...cloudEvent(event, { key: 'a' }), partition }));

  scenario('reads again after an outage without waiting for its own old session to end', async (rig) => {
    const link = await rig.flakyKafka();
    const { health } = await rig.start({ handlers: [noting], kafka: link.kafka, takeoverAfter: 600_000 });
    await rig.publish([numbered(0)]);
    await rig.until('notes', 1);
    link.set('cut');
    await eventually(async () => expect((await health()).problems.join()).toContain('The consumer'));
    link.set('none');
    await rig.publish([numbered(1)]);
    await rig.until('notes', 2);
  });

  scenario('gives each partition to a member that reads its topic', async (rig) => {
    await rig.start({ handlers: [noting] });
    await membersOf(rig, 1);
    await rig.start({ handlers: [step({ on: Closed }, note)] });
    await membersOf(rig, 2);
    await rig.publish([...onEach(Moved), ...onEach(Closed)]);
    await rig.until('notes', 4);
  });

  for (const leader of ['this one', 'the other'] as const) {
    scenario(`is shared with kafkajs's assigner, which earlier releases use, when ${leader} leads`, async (rig) => {
      await rig.createTopic('left');
      let received = 0;
      const earlier = clientOf(rig).consumer({
        groupId: `${rig.kafka.prefix}dancer`,
        heartbeatInterval: 200,
        maxWaitTimeInMs: 100,
      });
      rig.defer(() => earlier.disconnect());
      await earlier.subscribe({ topic: `${rig.kafka.prefix}left`, fromBeginning: true });
      const joins = [
        () => rig.start({ handlers: [noting] }),
        () => earlier.run({ eachMessage: async () => void received++ }),
      ];
      for (const [at, join] of (leader === 'this one' ? joins : joins.reverse()).entries()) {
        await join();
        await membersOf(rig, at + 1);
      }
      await rig.publish(onEach(Moved));
      await eventually(async () => expect([received, await rig.count('notes')]).toEqual([1, 1]));
    });
  }
});

describe("other producers' values", () => {
  scenario('gives a large number exactly or makes a dead letter, and keeps two such ids apart', async (rig) => {
    const schema = z.object({ key: z.string(), id: z.coerce.string(), n: z.number().default(0) });
    const Paid = defineEvent({ type: 'paid', topic: 'left', key: ({ key }) => key, schema });
    await rig.start({
      handlers: [step({ on: Paid }, (data: any, tx) => note(data, tx, data.id))],
      identify: ({ data }: any) => ({ type: 'paid', id: String(data.id) }),
    });
    await rig.publish(
      ['"id":9007199254740992', '"id":9007199254740993', '"id":1,"n":9007199254740993'].map((fields) => ({
        topic: 'left',
        key: 'a',
        value: `{"key":"a",${fields}}`,
      })),
    );
    await rig.consumed('left');
    expect(await rig.notes('a')).toEqual(['9007199254740992 0', '9007199254740993 0']);
    expect(await rig.deadLetters()).toMatchObject([
      { error: expect.stringContaining('no JavaScript number is exactly 9007199254740993') },
    ]);
  });

  scenario(
    'asks identify about a null value, and passes over it in steps and subscriptions if told to',
    async (rig) => {
      const seen = new Set<number>();
      const feed = subscription({ name: 'feed', on: [Moved] }, (events) =>
        events.forEach(({ data }) => seen.add(data.n)),
      );
      const identify = ({ data }: PlainMessage) => (data === null ? 'ignore' : { type: 'moved' });
      await rig.start({ handlers: [noting, feed], identify });
      await rig.publish(
        ['{"key":"a","n":1}', null, '{"key":"a","n":2}'].map((value) => ({ topic: 'left', key: 'a', value })),
      );
      await rig.consumed('left');
      await eventually(async () => expect(await rig.lag('left', 'dancer.feed')).toBe(0));
      expect([await rig.notes('a'), [...seen], await rig.count('quadrille.jobs')]).toEqual([noted([1, 2]), [1, 2], 0]);
    },
  );
});

describe('reading', () => {
  scenario('reads structured mode and plain messages, and ignores unknown fields, types and topics', async (rig) => {
    const identify = ({ headers }: any) => (headers.kind ? { type: headers.kind } : undefined);
    await rig.start({ handlers: [noting, step({ on: Closed }, note)], identify });
    const structured = (id: string, body: object) => ({
      topic: 'left',
      key: 'a',
      headers: { 'content-type': 'application/cloudevents+json; charset=UTF-8' },
      value: JSON.stringify({ specversion: '1.0', id, source: '/python', type: 'moved', ...body }),
    });
    await rig.publish([
      structured('1', { data: { key: 'a', n: 1, colour: 'new' } }),
      structured('1', { data: { key: 'a', n: 1 } }),
      structured('2', { data_base64: btoa('{"key":"a","n":2}') }),
      { ...cloudEvent(Opened, { key: 'a' }), value: 'of a type that nobody here reads' },
      { ...cloudEvent(Closed, { key: 'a', n: 99 }), topic: 'left' },
      { ...cloudEvent(Moved, { key: 'a' }), value: '\ufeff{"key":"a","n":3}\r\n' },
      { topic: 'left', key: 'a', headers: { kind: 'moved' }, value: '{"key":"a","n":4}' },
    ]);
    await rig.consumed('left');
    expect(await rig.notes('a')).toEqual(['note 1', 'note 2', 'note 3', 'note 4']);
    expect(await rig.count('quadrille.jobs')).toBe(0);
  });

  for (const codec of ['gzip', 'snappy', 'lz4', 'zstd']) {
    scenario(`reads batches that Java compressed with ${codec}`, async (rig) => {
      await rig.createTopic('left', { 'compression.type': codec });
      // Several blocks' worth, some of which will not compress.
      const text = (n: number) =>
        n % 2
          ? 'la'.repeat(1500)
          : range(100)
              .map(() => crypto.randomUUID())
              .join();
      await rig.publish(range(100).map((n) => cloudEvent(Moved, { key: 'a', n, text: text(n) } as any)));
      await rig.start({ handlers: [noting] });
      await rig.consumed('left');
      expect(await rig.notes('a')).toEqual(range(100).map((n) => `note ${n}`));
    });
  }
});

describe('the consumer', () => {
  scenario(
    'starts before Kafka, comes back after kafkajs has given up, and says when it is not reading',
    async (rig) => {
      const link = await rig.flakyKafka();
      link.set('cut');
      const { health } = await rig.start({ handlers: [noting], kafka: link.kafka, takeoverAfter: 3000 });
      for (const [n, fault] of (['cut', 'stall', 'none'] as const).entries()) {
        await eventually(async () => expect((await health()).problems.join()).toMatch(/consumer \S*dancer is not/));
        await rig.publish([cloudEvent(Moved, { key: 'a', n })]);
        link.set('none');
        await rig.until('notes', n + 1);
        await eventually(async () => expect((await health()).ready).toBe(true));
        link.set(fault);
      }
    },
  );

  scenario('says loudly when its offsets were lost to retention', async (rig) => {
    const first = await rig.start({ handlers: [noting] });
    const on0 = (n: number) => ({ ...cloudEvent(Moved, { key: 'a', n }), partition: 0 });
    await rig.publish([on0(0)]);
    await rig.consumed('left');
    expect((await first.health()).warnings).toEqual([]);
    await first.stop();
    await rig.publish([on0(1), on0(2), on0(3)]);
    await rig.admin.deleteTopicRecords({
      topic: `${rig.kafka.prefix}left`,
      partitions: [{ partition: 0, offset: '3' }],
    });

    const { health } = await rig.start({ handlers: [noting] });
    await rig.until('notes', 2);
    expect(await rig.notes('a')).toEqual(['note 0', 'note 3']);
    expect((await health()).warnings).toEqual([expect.stringMatching(/may have missed events.*left, partition 0/)]);
  });
});

describe('a subscription', () => {
  scenario('gets batches from the start, again after a failure, while steps go on', async (rig) => {
    await rig.publish(range(50).map((n) => cloudEvent(n % 2 ? Moved : Opened, { key: 'a', n })));
    const batches: number[][] = [];
    let away = true;
    const index = subscription({ name: 'index', on: [Moved, Closed] }, (events) => {
      if (away) throw new Error('the index is away');
      batches.push(events.filter((event) => event.is(Moved)).map(({ data }) => data.n));
    });
    const { health } = await rig.start({ handlers: [index, noting] });
    await rig.until('notes', 25);
    await eventually(async () =>
      expect(await health()).toEqual({
        ready: true,
        problems: [],
        warnings: ['The subscription index is failing: the index is away'],
      }),
    );
    expect(await rig.lag('left', 'dancer.index')).toBe(50);

    away = false;
    await eventually(async () => expect(await rig.lag('left', 'dancer.index')).toBe(0));
    expect(batches[0]).toEqual(range(25).map((n) => 2 * n + 1));
  });

  scenario('when live, gives every replica all that follows its start, even across an outage', async (rig) => {
    await rig.publish([cloudEvent(Moved, { key: 'a', n: 0 })]);
    const link = await rig.flakyKafka();
    const seen = [new Set<number>(), new Set<number>()];
    const replicas = await Promise.all(
      seen.map((own) => {
        const feed = subscription({ name: 'feed', on: [Moved], live: true }, (events) =>
          events.forEach(({ data }) => own.add(data.n)),
        );
        return rig.start({ handlers: [feed], kafka: link.kafka });
      }),
    );
    await rig.publish([cloudEvent(Moved, { key: 'a', n: 1 })]);
    await eventually(() => expect(seen).toEqual([new Set([1]), new Set([1])]));
    link.set('cut');
    for (const { health } of replicas) await eventually(async () => expect((await health()).ready).toBe(false));
    await rig.publish([cloudEvent(Moved, { key: 'a', n: 2 })]);
    link.set('none');
    await eventually(() => expect(seen).toEqual([new Set([1, 2]), new Set([1, 2])]));
  });
});
