import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { MemoryTransaction } from '../../drivers/memory/store/transaction.js';
import type { FailureKind } from '../../ports/saga-store.js';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { replicaOf } from '../replica.fixture.js';
import { message, note, type Payload, Placed, step, type Tx } from '../shop.fixture.js';
import { runBatch, SHARED } from './batch.js';

useFakeTime();
afterEach(() => void jest.restoreAllMocks());

const error = new Error('no');
const fail = () => Promise.reject(error);

/** A batch of the named events. Each is noted, and the step for `b1` then does `also`. */
function batchOf(names: string[], also: (tx: Tx) => unknown = () => {}) {
  const run = (data: Payload, tx: Tx) => (note(data, tx), data.name === 'b1' && also(tx));
  const replica = replicaOf([step(Placed, run)]);
  const items = replica.itemsOf(...names.map((name) => message(Placed, name)));
  return { ...replica, items, run: (lockWait?: number) => finish(runBatch(replica.runtime, items, lockWait)) };
}

describe('a batch', () => {
  it('commits its items together and in order, and only then tells of their events', async () => {
    const { run, items, notes, committed, batches } = batchOf(['a1', 'b1', 'a2']);
    committed.mockImplementation(() => expect(notes()).toEqual(['a1', 'b1', 'a2']));
    expect(await run()).toEqual({ kind: 'committed', done: new Set(items), busy: new Set() });
    expect(committed.mock.calls).toMatchObject([[{ events: { length: 3 }, jobsDue: false }]]);
    expect(batches.size).toBe(0);
  });

  it('commits nothing when a handler throws, and names the culprit', async () => {
    const { run, items, notes, store, committed } = batchOf(['a1', 'b1', 'c1'], fail);
    expect(await run()).toEqual({ kind: 'failed', error, culprit: items[1] });
    expect([notes(), store.tables.inbox.size, committed.mock.calls]).toEqual([[], 0, []]);
  });

  it('blames no handler when the commit fails', async () => {
    jest.spyOn(MemoryTransaction.prototype, 'commit').mockImplementation(fail);
    expect(await batchOf(['a1', 'b1']).run()).toEqual({ kind: 'failed', error });
  });

  it.each([
    [['b1'], 30_000],
    [['a1', 'b1'], SHARED.item],
  ])('of %j gives up on a handler after %i ms, and lets it send nothing more', async (names, ms) => {
    const handler = jest.fn((_tx: Tx) => new Promise(() => {}));
    const { run, items } = batchOf(names, handler);
    const error = new Error(`Handling placed did not finish in ${ms} ms.`);
    expect(await run()).toEqual({ kind: 'failed', error, culprit: items.at(-1) });
    expect(() => note({ saga: 'b', name: 'late' }, handler.mock.calls[0][0])).toThrow('is over');
  });

  it.each<[string, (tx: Tx) => unknown]>([
    ['its time is up', () => jest.advanceTimersByTime(SHARED.duration + 1)],
    ['its transaction is full', (tx) => (tx.manager.isFull = true)],
  ])('leaves the rest for later when %s', async (_when, also) => {
    const { run, items, notes, store } = batchOf(['a1', 'b1', 'c1'], also);
    expect(await run()).toMatchObject({ kind: 'committed', done: new Set(items.slice(0, 2)) });
    expect([notes(), store.tables.inbox.size]).toEqual([['a1', 'b1'], 2]);
  });
});

describe('a handler that leaves state in the transaction', () => {
  const leaveState = (tx: Tx) => (tx.manager.hasState = true);

  it('fails a shared one, even as its last item', async () => {
    const { run, items, notes } = batchOf(['a1', 'b1'], leaveState);
    expect(await run()).toMatchObject({ kind: 'failed', culprit: items[1], stateful: items[1] });
    expect(notes()).toEqual([]);
  });

  it('commits in one of its own', async () => {
    const { run, items, notes } = batchOf(['b1'], leaveState);
    expect(await run()).toMatchObject({ kind: 'committed', stateful: items[0] });
    expect(notes()).toEqual(['b1']);
  });
});

describe('a saga whose lock is held elsewhere', () => {
  async function behindLock(names: string[]) {
    const batch = batchOf(names);
    const holder = await batch.store.sagas.open(0);
    await holder.tryLock(['a'], { statement: 0, lockWait: 0, idleTimeout: 0 });
    return { ...batch, holder };
  }

  it('is left out, while the others commit', async () => {
    const { run, items, notes } = await behindLock(['a1', 'b1', 'a2']);
    expect(await run()).toEqual({ kind: 'committed', done: new Set([items[1]]), busy: new Set(['a']) });
    expect(notes()).toEqual(['b1']);
  });

  it('is waited for, as long as the batch is told to', async () => {
    const { run, items, holder } = await behindLock(['a1']);
    setTimeout(() => holder.commit(), 700);
    expect(await run(500)).toEqual({ kind: 'committed', done: new Set(), busy: new Set(['a']) });
    expect(await run(500)).toEqual({ kind: 'committed', done: new Set(items), busy: new Set() });
  });
});

describe('a fault of the database', () => {
  it('is an outage when there is no connection to be had', async () => {
    const { run, store } = batchOf(['b1']);
    jest.spyOn(store.sagas, 'open').mockImplementation(fail);
    expect(await run()).toEqual({ kind: 'outage', error });
  });

  it.each<[FailureKind, 'tryLock' | 'handler' | 'commit', string]>([
    ['lost', 'tryLock', 'outage'],
    ['lost', 'handler', 'interrupted'],
    ['lost', 'commit', 'interrupted'],
    ['exhausted', 'handler', 'interrupted'],
    ['exhausted', 'commit', 'outage'],
    ['conflict', 'handler', 'conflict'],
    ['conflict', 'commit', 'conflict'],
  ])('that is %s in %s counts as: %s', async (fault, where, kind) => {
    const { run, items } = batchOf(['b1'], where === 'handler' ? fail : undefined);
    if (where !== 'handler') jest.spyOn(MemoryTransaction.prototype, where).mockImplementation(fail);
    jest.spyOn(MemoryTransaction.prototype, 'rollBack').mockResolvedValue(fault);
    expect(await run()).toEqual({ kind, error, culprit: where === 'handler' ? items[0] : undefined });
  });
});
