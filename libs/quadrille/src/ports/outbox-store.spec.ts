import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { eventually } from '../../../../test/support/eventually.js';
import type { NewEvent } from '../model/events/write.js';
import { shardOf, SHARDS } from '../model/shards.js';
import type { Cursor, OutboxRow, Publish } from './outbox-store.js';
import { event, onEachStore, START } from './store.fixture.js';

/** More than any store puts in one batch. */
const MANY = 1600;
const KEYS = Array.from({ length: 50 }, (_, at) => `key ${at}`);
const A = 'a';
const SHARD = shardOf(A);
const BESIDE_A = KEYS.find((key) => shardOf(key) === SHARD)!;
const ELSEWHERE = KEYS.find((key) => shardOf(key) !== SHARD)!;

const numbersOf = (rows: readonly OutboxRow[] = []) => rows.map(({ payload }) => JSON.parse(payload).n);
const range = (from: number, length: number) => Array.from({ length }, (_, at) => from + at);
const byKey = (numbers: number[], keys: number) => Map.groupBy(numbers, (n) => n % keys);
const sendAll: Publish = async (rows) => ({ sent: rows, refused: [] });

/** Refuses key A on `orders`, from the event with this number on. */
function refusing(from = 0): Publish {
  return async (rows) => {
    const left = rows.filter((row) => row.key === A && row.topic === 'orders' && numbersOf([row])[0] >= from);
    const refused = left.slice(0, 1).map((row) => ({ row, error: 'too large' }));
    return { sent: rows.filter((row) => !left.includes(row)), refused };
  };
}

onEachStore('the outbox store', (given) => {
  let cursors: Map<number, Cursor>;
  beforeEach(() => void (cursors = new Map()));

  const emit = (...events: NewEvent[]) => given.save({ events });
  const retry = (publish = sendAll) => given.store.outbox.retryRefused(SHARD, publish);
  const look = (last?: Cursor) => given.store.outbox.look(last);

  /** One batch of a relay that keeps its cursors. */
  async function pass(publish = sendAll, shards = SHARDS) {
    const batch = await given.store.outbox.withBatch(new Map(shards.map((id) => [id, cursors.get(id)])), publish);
    for (const [shard, cursor] of batch.cursors) cursors.set(shard, cursor);
    return { ...batch, numbers: numbersOf(batch.sent) };
  }

  async function drain() {
    const { numbers, full } = await pass();
    return full ? [...numbers, ...(await drain())] : numbers;
  }

  /** Adds events in a transaction that stays open, and gives the function that commits it. */
  async function emitLate(...events: NewEvent[]) {
    const own = await given.fixture.begin();
    await given.store.sagas.emit(own.client, events, () => undefined);
    return () => own.commit();
  }

  describe('batches', () => {
    it("gives each event as it was emitted, with the database's time", async () => {
      const origin = { source: 'order', causationId: 'cause', traceparent: 'parent', tracestate: 'state' };
      const [traced, plain] = [event(A, 1, 'audits', origin), event(A, 2)];
      await given.advance(1234);
      await emit(traced, plain);
      const time = new Date(START + 1234).toISOString();
      expect((await pass()).sent).toMatchObject([
        { id: traced.id, topic: 'audits', key: A, type: 'placed', payload: traced.json, time, ...origin },
        { id: plain.id, causationId: null, traceparent: null, tracestate: null },
      ]);
    });

    it('publishes each key in the order of emitting, and removes what was sent', async () => {
      await emit(...range(0, 12).map((n) => event(KEYS[n % 6], n)));
      await emit(event(KEYS[0], 12));
      const { numbers, refused, full } = await pass();
      expect([byKey(numbers, 6), refused, full]).toEqual([byKey(range(0, 13), 6), [], false]);
      cursors.clear();
      expect((await pass()).numbers).toEqual([]);
    });

    it('calls `publish` once for an empty batch too, and gives cursors', async () => {
      const publish = jest.fn(sendAll);
      await pass(publish);
      expect(publish.mock.calls).toEqual([[[], expect.objectContaining({ paused: false })]]);
      expect([...cursors.keys()].sort()).toEqual(SHARDS);
    });

    it('keeps to the shards that it is given', async () => {
      await emit(event(ELSEWHERE, 1), event(A, 2));
      expect((await pass(sendAll, [SHARD])).numbers).toEqual([2]);
      expect([...cursors.keys()]).toEqual([SHARD]);
      expect((await pass()).numbers).toEqual([1]);
    });

    it('keeps every event, and frees the shards, if `publish` rejects', async () => {
      await emit(event(A, 1), event(A, 2));
      await expect(pass(() => Promise.reject(new Error('Kafka is away')))).rejects.toThrow('Kafka is away');
      await eventually(async () => expect((await pass()).numbers).toEqual([1, 2]));
    });

    it('says when a batch is full, and goes on from there', async () => {
      await emit(...range(0, MANY).map((n) => event(KEYS[n % 7], n)));
      const first = await pass();
      expect(first.full).toBe(true);
      expect(byKey([...first.numbers, ...(await drain())], 7)).toEqual(byKey(range(0, MANY), 7));
    });

    it('publishes an event that commits after later ones have gone, before those that follow it', async () => {
      const commit = await emitLate(event(A, 1));
      await emit(event(BESIDE_A, 2));
      expect((await pass()).numbers).toEqual([2]);
      expect((await pass()).numbers).toEqual([]);
      await commit();
      await emit(event(A, 3));
      expect((await pass()).numbers).toEqual([1, 3]);
    });

    it('publishes more late events than fit in a batch', async () => {
      const commit = await emitLate(...range(0, MANY).map((n) => event(A, n)));
      await emit(event(BESIDE_A, -1));
      expect((await pass()).numbers).toEqual([-1]);
      await commit();
      await emit(event(A, MANY));
      expect(await drain()).toEqual(range(0, MANY + 1));
    });

    it('gives a shard to one caller at a time, and the other shards to the next', async () => {
      await emit(event(A, 1), event(ELSEWHERE, 2));
      let rival, retried;
      const publish: Publish = async (rows, pause) => {
        await emit(event(A, 3));
        [rival, retried] = [await pass(), await retry()];
        return sendAll(rows, pause);
      };
      expect((await pass(publish, [SHARD])).numbers).toEqual([1]);
      expect(rival.numbers).toEqual([2]);
      expect([...rival.cursors.keys()].sort()).toEqual(SHARDS.filter((shard) => shard !== SHARD));
      expect(retried).toBeUndefined();
      expect((await pass()).numbers).toEqual([3]);
    });
  });

  describe('a refused key', () => {
    beforeEach(async () => {
      await emit(event(A, 1), event(A, 2), event(BESIDE_A, 3), event(A, 4, 'audits'), event(A, 5));
      const batch = await pass(refusing(2));
      expect(batch).toMatchObject({ numbers: [1, 3, 4], refused: [{ error: 'too large' }] });
    });

    it('holds back its own later events, and no others, even from a relay with no cursor', async () => {
      await emit(event(A, 6), event(BESIDE_A, 7), event(A, 8, 'audits'));
      await given.advance(5000);
      cursors.clear();
      expect((await pass()).numbers).toEqual([7, 8]);
    });

    it('is reported, and falls due after a second', async () => {
      await given.advance(999);
      expect(await look()).toMatchObject({ refusal: 'too large', retries: [] });
      expect(await given.store.outbox.backlog()).toEqual({ paused: false, refusedKeys: 1, age: 999 });
      expect((await retry())?.sent).toEqual([]);
      await given.advance(1);
      expect((await look()).retries).toEqual([SHARD]);
    });

    it('is published in order by a retry, and then goes back to ordinary batches', async () => {
      await emit(event(A, 6), event(BESIDE_A, 7));
      expect((await pass()).numbers).toEqual([7]);
      await given.advance(1000);
      expect(numbersOf((await retry())?.sent)).toEqual([2, 5, 6]);
      expect(await look()).toMatchObject({ refusal: null, retries: [] });
      await emit(event(A, 8));
      expect((await pass()).numbers).toEqual([8]);
    });

    it('loses no event that comes during a retry', async () => {
      await given.advance(1000);
      const publish: Publish = (rows, pause) => emit(event(A, 6)).then(() => sendAll(rows, pause));
      expect(numbersOf((await retry(publish))?.sent)).toEqual([2, 5]);
      expect([...(await pass()).numbers, ...numbersOf((await retry())?.sent)]).toEqual([6]);
    });

    it('waits longer after each refusal, but never much over a minute', async () => {
      await given.advance(1000);
      expect(numbersOf((await retry(refusing(5)))?.sent)).toEqual([2]);
      await given.advance(1000);
      expect((await look()).retries).toEqual([]);
      await given.advance(3_600_000);
      expect((await retry(refusing()))?.refused).toHaveLength(1);
      await given.advance(61_000);
      expect(numbersOf((await retry())?.sent)).toEqual([5]);
    });

    it('loses nothing if `publish` rejects a retry', async () => {
      await given.advance(1000);
      await expect(retry(() => Promise.reject(new Error('Kafka is away')))).rejects.toThrow('Kafka is away');
      await eventually(async () => expect(numbersOf((await retry())?.sent)).toEqual([2, 5]));
    });
  });

  describe('a pause', () => {
    beforeEach(async () => {
      await given.store.services.register(
        { name: 'order', relay: 'worker', groups: [], prefix: '', steps: [] },
        () => {},
      );
    });

    it('gives nobody a shard until it ends', async () => {
      await emit(event(A, 1));
      await given.fixture.pause(1000);
      const publish = jest.fn(sendAll);
      expect((await pass(publish)).cursors.size).toBe(0);
      expect(await retry(publish)).toBeUndefined();
      expect(publish.mock.calls).toMatchObject([1, 2].map(() => [[], { paused: true }]));
      expect([(await look()).paused, (await given.store.outbox.backlog()).paused]).toEqual([true, true]);
      await given.advance(1000);
      expect((await look()).paused).toBe(false);
      expect((await pass()).numbers).toEqual([1]);
    });

    it('leaves a new mark for a relay that was idle throughout', async () => {
      const publish = jest.fn(sendAll);
      await pass(publish);
      await pass(publish);
      await given.fixture.pause(1000);
      await given.advance(1000);
      await pass(publish);
      const [first, second, third] = publish.mock.calls.map(([, { mark }]) => mark);
      expect(second).toBe(first);
      expect(third).not.toBe(first);
    });
  });

  describe('a look', () => {
    it('has news at first, and then only after a commit, however late', async () => {
      const commit = await emitLate(event(A, 1));
      let news = await look();
      const seen = [news.emitted];
      for (const meanwhile of [() => {}, () => emit(event(A, 2)), () => {}, commit, () => {}]) {
        await meanwhile();
        news = await look(news.cursor);
        seen.push(news.emitted);
        await pass();
      }
      expect(seen).toEqual([true, false, true, false, true, false]);
    });

    it('gives the age of the oldest event in any shard', async () => {
      expect(await given.store.outbox.backlog()).toEqual({ paused: false, refusedKeys: 0, age: 0 });
      for (const key of [ELSEWHERE, A]) await emit(event(key, 1)).then(() => given.advance(400));
      expect((await given.store.outbox.backlog()).age).toBe(800);
    });
  });
});
