import { afterEach, expect, it, jest } from '@jest/globals';
import { eventually } from '../../../../../test/support/eventually.js';
import { MemoryBroker } from '../../drivers/memory/memory-broker.js';
import { MemoryStore } from '../../drivers/memory/store/memory-store.js';
import { newEvent } from '../../model/events/write.js';
import { shardOf, SHARDS } from '../../model/shards.js';
import { Refusal } from '../../ports/broker.js';
import { mockLogger } from '../replica.fixture.js';
import { Noted, notesIn } from '../shop.fixture.js';
import { OutboxRelay } from './outbox-relay.js';

const NO_POLLS = 3_600_000;

const relays: OutboxRelay[] = [];
afterEach(() => Promise.all(relays.splice(0).map((relay) => relay.stop())));

/** A running relay, whose store's clock moves only when told to. */
async function started(pollInterval = 5) {
  const clock = { now: 0 };
  const [store, broker, logger] = [new MemoryStore(() => clock.now), new MemoryBroker(), mockLogger()];
  const withBatch = jest.spyOn(store.outbox, 'withBatch');
  const relay = new OutboxRelay(store.outbox, broker, { name: 'stock', takeoverAfter: 0, pollInterval, logger });
  relays.push(relay);
  relay.start();
  await eventually(() => expect(withBatch).toHaveBeenCalled());

  async function emit(...names: string[]) {
    const transaction = await store.sagas.open(0);
    const events = names.map((name) => newEvent(Noted, { saga: name[0], name }, { source: 'stock' }, Infinity));
    await transaction.commit({ events });
  }

  async function published() {
    const names: string[] = [];
    await broker.scan({ topics: ['notes'], visit: ({ value }) => void names.push(JSON.parse(String(value)).name) });
    return names.sort((a, b) => a[0].localeCompare(b[0]));
  }

  const publishes = (...names: string[]) => eventually(async () => expect(await published()).toEqual(names));
  return { clock, store, broker, logger, relay, withBatch, emit, published, publishes };
}

it('finds by polling what nobody told it of, and removes it once published', async () => {
  const { store, emit, publishes } = await started();
  await emit('a1', 'b1', 'a2');
  await publishes('a1', 'a2', 'b1');
  expect(notesIn(store)).toEqual([]);
});

it('publishes a backlog of several batches when woken once, with no poll', async () => {
  const { relay, emit, publishes } = await started(NO_POLLS);
  const names = Array.from({ length: 1001 }, (_, at) => `a${at}`);
  await emit(...names);
  relay.wake([shardOf('a')]);
  await publishes(...names);
});

it('keeps events while the broker is away, says so, and then reads from the start', async () => {
  const { store, broker, relay, withBatch, emit, publishes } = await started(NO_POLLS);
  const outage = jest.spyOn(broker, 'publish').mockRejectedValue(new Error('Kafka is away'));
  withBatch.mockClear();
  await emit('a1', 'a2');
  relay.wake([shardOf('a')]);
  await eventually(() => expect(relay.problems()).toEqual([expect.stringContaining('Kafka is away')]));
  expect(notesIn(store)).toEqual(['a1', 'a2']);
  outage.mockRestore();
  await publishes('a1', 'a2');
  const cursors = withBatch.mock.calls.map(([from]) => from.get(shardOf('a')));
  expect([cursors[0], cursors.at(-1), relay.problems()]).toEqual([expect.anything(), undefined, []]);
});

it('comes back to a shard that another relay had', async () => {
  const { store, relay, withBatch, emit, publishes } = await started(NO_POLLS);
  const rival = Promise.withResolvers<void>();
  const from = new Map(SHARDS.map((id) => [id, undefined]));
  void store.outbox.withBatch(from, () => rival.promise.then(() => ({ sent: [], refused: [] })));
  withBatch.mockClear();
  await emit('a1');
  relay.wake([shardOf('a')]);
  await eventually(() => expect(withBatch).toHaveBeenCalled());
  rival.resolve();
  await publishes('a1');
});

it('holds back only a refused key, warns of it, and publishes it in order once the broker takes it', async () => {
  const { clock, broker, relay, logger, emit, publishes } = await started();
  const publish = broker.publish.bind(broker);
  const refusing = jest.spyOn(broker, 'publish').mockImplementation(async (messages) => {
    await publish(messages.filter(({ key }) => key !== 'a'));
    const refused = messages.filter(({ key }) => key === 'a');
    if (refused.length > 0) throw new Refusal(new Map(refused.map((message) => [message, 'too large'])));
  });
  await emit('a1', 'b1', 'a2');
  await eventually(() => expect(relay.warnings()).toEqual([expect.stringContaining('too large')]));
  expect(logger.error.mock.calls).toEqual([[expect.stringMatching(/^Kafka refuses noted \S+ on notes: too large/)]]);

  refusing.mockRestore();
  await emit('a3', 'b2');
  await publishes('b1', 'b2');
  clock.now += 1000;
  await publishes('a1', 'a2', 'a3', 'b1', 'b2');
  await eventually(() => expect(relay.warnings()).toEqual([]));
  expect(relay.problems()).toEqual([]);
});

it.each(['that it waited out', 'that it never saw'])('counts partitions again, once, after a pause %s', async (how) => {
  const { clock, store, broker, withBatch, emit, published, publishes } = await started();
  const [recount, publish] = [jest.spyOn(broker, 'recountPartitions'), jest.spyOn(broker, 'publish')];
  store.tables.pauses.push(how === 'that it never saw' ? 0 : 1000);
  withBatch.mockClear();
  await emit('a1');
  if (how === 'that it waited out') {
    await eventually(() => expect(withBatch).toHaveBeenCalled());
    expect([await published(), recount.mock.calls]).toEqual([[], []]);
    clock.now += 1000;
  }
  await publishes('a1');
  await emit('a2');
  await publishes('a1', 'a2');
  expect(recount).toHaveBeenCalledTimes(1);
  expect(recount.mock.invocationCallOrder[0]).toBeLessThan(publish.mock.invocationCallOrder[0]);
});
