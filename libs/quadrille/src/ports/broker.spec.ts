import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { eventually } from '../../../../test/support/eventually.js';
import { kafkaForTest } from '../../../../test/support/servers.js';
import { KafkaBroker } from '../drivers/kafka/kafka-broker.js';
import { MemoryBroker } from '../drivers/memory/memory-broker.js';
import type { IncomingMessage } from '../model/messages.js';
import { type Batch, type Broker, type ConsumeOptions, type Consumer, Refusal, type ScanOptions } from './broker.js';

const BROKERS: Record<string, () => { broker: Broker; prefix: string }> = {
  'the in-memory broker': () => ({ broker: new MemoryBroker(1 << 20), prefix: '' }),
  Kafka: () => {
    const kafka = kafkaForTest();
    return { broker: new KafkaBroker({ ...kafka, clientId: 'contract', timeout: 10_000 }, console), ...kafka };
  },
};

describe.each(Object.keys(BROKERS))('%s', (name) => {
  let broker: Broker;
  let prefix: string;
  let consumers: Consumer[];

  beforeEach(() => {
    ({ broker, prefix } = BROKERS[name]());
    consumers = [];
  });

  afterEach(async () => {
    await Promise.all(consumers.map((consumer) => consumer.stop(0)));
    await broker.close();
  });

  function publish(values: string[], key = 'k', topic = 'a') {
    return broker.publish(values.map((value) => ({ topic, key, value, headers: {} })));
  }

  async function consume(options: Partial<ConsumeOptions> = {}) {
    const batches: Batch[] = [];
    const consumer = broker.consume({
      group: 'readers',
      topics: ['a'],
      ...options,
      handle: async (batch) => {
        batches.push(batch);
        await options.handle?.(batch);
      },
    });
    consumers.push(consumer);
    await consumer.started;
    const deliveries = () => batches.flatMap((batch) => batch.messages);
    // The contract allows repeats, and Kafka makes some while a new topic finds its leaders.
    const messages = () =>
      [...Map.groupBy(deliveries(), ({ key, value }) => `${key} ${value}`).values()].map(([first]) => first);
    return { consumer, batches, deliveries, messages, values: () => messages().map(valueOf) };
  }

  async function scan(options: Partial<ScanOptions> = {}) {
    const messages: IncomingMessage[] = [];
    await broker.scan({ topics: ['a'], ...options, visit: (message) => messages.push(message) });
    return messages;
  }

  /** Of the partitions that have had a message. */
  async function lag(group = 'readers') {
    return (await broker.lag([{ name: group, topics: ['a', 'missing'] }])).filter(({ end }) => end > 0);
  }

  it('gives each new group all of its topics from the start, intact and in order of key', async () => {
    const headers = { ce_type: 'façade.opened', empty: '' };
    const keys = ['ä', 'b', 'c', 'd', 'e', 'f'];
    const values = Array.from({ length: 20 }, (_, at) => `"№ ${at}"`);
    await publish(['unwanted'], 'k', 'other');
    await broker.publish(values.flatMap((value) => keys.map((key) => ({ topic: 'a', key, value, headers }))));

    for (const reader of await Promise.all([consume({ group: 'one' }), consume({ group: 'two' })])) {
      await eventually(async () => expect(reader.messages()).toHaveLength(120));
      for (const key of keys) {
        const own = reader.messages().filter((message) => message.key?.toString() === key);
        expect(own.map(valueOf)).toEqual(values);
      }
      for (const message of reader.messages()) expect(message).toMatchObject({ topic: 'a', headers });
      expect(new Set(reader.messages().map(({ position }) => position)).size).toBe(120);
      expect(reader.consumer.problems()).toEqual([]);
    }
  });

  it('resumes where its group left off, and marks only the first batch as first', async () => {
    await publish(['1']);
    const before = await consume();
    await eventually(async () => expect(before.values()).toEqual(['1']));
    await publish(['2']);
    await eventually(async () => expect(before.values()).toEqual(['1', '2']));
    await before.consumer.stop(10_000);

    await publish(['3']);
    const after = await consume();
    await eventually(async () => expect(after.values()).toEqual(['3']));
    expect(before.values()).toEqual(['1', '2']);
    expect([before.batches[0], before.batches[1], after.batches[0]].map(({ first }) => first)).toEqual([
      true,
      false,
      true,
    ]);
  });

  it('delivers a rejected batch again, at the same position', async () => {
    await publish(['1']);
    let failures = 1;
    const reader = await consume({
      handle: async () => {
        if (failures-- > 0) throw new Error('not yet');
      },
    });
    await eventually(async () => {
      const [first, ...later] = reader.deliveries();
      expect(later).toContainEqual(first);
    });
  });

  it('gives the next consumer a batch that was unfinished at the stop', async () => {
    await publish(['1']);
    const stuck = await consume({ handle: () => new Promise(() => undefined) });
    await eventually(async () => expect(stuck.values()).toEqual(['1']));
    await stuck.consumer.stop(0);

    const next = await consume();
    await eventually(async () => expect(next.values()).toEqual(['1']));
  });

  it('shares the partitions among the consumers of a group', async () => {
    const pair = await Promise.all([consume(), consume()]);
    let round = 0;
    await eventually(async () => {
      const value = String(round++);
      await broker.publish([...'abcdefghijkl'].map((key) => ({ topic: 'a', key, value, headers: {} })));
      const shares = () => pair.map((reader) => reader.messages().filter((message) => valueOf(message) === value));
      await eventually(async () => expect(shares().flat().length).toBeGreaterThanOrEqual(12));
      expect(shares().flat()).toHaveLength(12);
      expect(shares().map(({ length }) => length)).not.toContain(0);
    });
  });

  it('gives every live consumer what is published once it is reading, and nothing older', async () => {
    await publish(['old']);
    const feeds = await Promise.all([consume({ live: true }), consume({ live: true })]);
    // `started` also resolves after a failed first try, as when a new topic has a partition with no leader yet.
    for (const { consumer } of feeds) await eventually(async () => expect(consumer.problems()).toEqual([]));
    await publish(['new']);
    for (const feed of feeds) await eventually(async () => expect(feed.values()).toEqual(['new']));
  });

  it('refuses a message that is too large with the later ones of its key, and stores all the others', async () => {
    const message = (key: string, value: string, topic = 'a') => ({ topic, key, value, headers: {} });
    const [large, later] = [message('k', 'x'.repeat(2 << 20)), message('k', 'later')];
    const others = [message('other', 'another key'), message('k', 'another topic', 'b')];
    const error = await broker.publish([message('k', 'earlier'), large, later, ...others]).catch((thrown) => thrown);

    expect(error).toBeInstanceOf(Refusal);
    expect([error.reasons.size, error.reasons.has(large), error.reasons.has(later)]).toEqual([2, true, true]);
    const stored = await eventually(() => scan({ topics: ['a', 'b'] }));
    expect(new Set(stored.map(valueOf))).toEqual(new Set(['earlier', 'another key', 'another topic']));
  });

  it('counts as lag all that a group has not consumed, and lets a batch finish at the stop', async () => {
    await publish(['1', '2']);
    const [{ partition }] = await eventually(async () => {
      const before = await lag();
      expect(before).toEqual([{ group: 'readers', topic: 'a', partition: expect.any(Number), next: 0, end: 2 }]);
      return before;
    });

    const handled = Promise.withResolvers<void>();
    const reader = await consume({ handle: () => handled.promise });
    await eventually(async () => expect(reader.values()).toEqual(['1', '2']));
    expect(reader.batches[0]).toMatchObject({ topic: 'a', partition });
    expect(await lag()).toMatchObject([{ next: 0, end: 2 }]);

    const stopped = reader.consumer.stop(10_000);
    handled.resolve();
    await stopped;
    await publish(['3']);
    expect(await lag()).toMatchObject([{ next: 2, end: 3 }]);
    expect(await lag('others')).toMatchObject([{ group: 'others', next: 0, end: 3 }]);

    const [readers, others] = [`${prefix}readers`, `${prefix}others`];
    expect((await broker.inventory()).groups).toContain(readers);
    expect(Object.fromEntries(await broker.committedTopics([readers, others]))).toEqual({
      [readers]: [`${prefix}a`],
      [others]: [],
    });
  });

  it('reads other partitions past an unfinished batch, and counts nothing after it as consumed', async () => {
    const reader = await consume({
      topics: ['a', 'b'],
      handle: ({ messages }) => (valueOf(messages[0]) === 'stuck' ? new Promise(() => undefined) : Promise.resolve()),
    });
    for (const value of ['done', 'stuck']) {
      await publish([value]);
      await eventually(async () => expect(reader.values()).toContain(value));
    }
    await publish(['behind']);
    await publish(['elsewhere'], 'k', 'b');
    await eventually(async () => expect(reader.values()).toContain('elsewhere'));
    await reader.consumer.stop(0);
    expect(await lag()).toMatchObject([{ next: 1, end: 3 }]);
  });

  it('scans whole topics, a range of offsets or what came since a time, and moves no group', async () => {
    await publish(['1', '2', '3']);
    const since = new Date(Date.now() + 1);
    await eventually(async () => expect(Date.now()).toBeGreaterThan(since.getTime()));
    await publish(['4']);

    const [all, range, none, recent] = await eventually(() =>
      Promise.all([
        scan({ topics: ['a', 'missing'] }),
        scan({ rangeOf: () => ({ from: 1, to: 3 }) }),
        scan({ rangeOf: () => undefined }),
        scan({ since }),
      ]),
    );
    expect([all, range, none, recent].map((messages) => messages.map(valueOf).join(''))).toEqual([
      '1234',
      '23',
      '',
      '4',
    ]);
    expect(all[3].position).toMatch(/^a\/\d+\/3\b/);

    const reader = await consume();
    await eventually(async () => expect(reader.messages()).toEqual(all));
  });

  it('tells which topics exist and are used, and creates none by looking', async () => {
    await publish(['1']);
    await eventually(async () => expect(await broker.usedTopics(['a', 'missing'])).toEqual(['a']));
    expect(await scan({ topics: ['missing'] })).toEqual([]);
    expect(await broker.lag([{ name: 'readers', topics: ['missing'] }])).toEqual([]);

    const { topics, clusterId } = await broker.inventory();
    expect([...topics].filter((topic) => topic.startsWith(prefix))).toEqual([`${prefix}a`]);
    expect(clusterId).not.toBe('');
    expect(await broker.clusterId()).toBe(clusterId);
    await expect(broker.clusterId(AbortSignal.abort())).rejects.toThrow();
  });
});

function valueOf({ value }: IncomingMessage) {
  return value?.toString();
}
