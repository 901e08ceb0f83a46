import { expect, it, jest } from '@jest/globals';
import type { StateRow } from '../model/saga-state.js';
import { event, job, onEachStore } from './store.fixture.js';

const DAY = 86_400_000;
const row = (item: string, part: string, more: Partial<StateRow> = {}): StateRow => ({
  sagaId: 'a',
  name: 'join',
  item,
  part,
  saga: 'checkout',
  value: item + part,
  ...more,
});

onEachStore("a saga's state", (given) => {
  async function write(...put: StateRow[]) {
    const transaction = await given.locked('a');
    await transaction.writeState({ put });
    await transaction.commit();
  }

  it('is read back in order, by name, item and parts, with any text that JSON can hold', async () => {
    const rows = [row('', ''), row('1', '', { value: { text: '\0\ud800"\\' } }), row('1', 'NULL'), row('2', 'x"{},')];
    await write(...rows.toReversed(), row('1', '', { name: 'other' }), row('1', '', { sagaId: 'b' }));
    const transaction = await given.locked('a');
    const key = { sagaId: 'a', name: 'join' };
    expect(await transaction.readState(key)).toEqual(rows);
    expect(await transaction.readState({ ...key, item: '1' })).toEqual(rows.slice(1, 3));
    expect(await transaction.readState({ ...key, item: '1', parts: ['NULL', 'x'] })).toEqual([rows[2]]);
  });

  it('removes, replaces and adds at once within its transaction, and for others only with the commit', async () => {
    await write(row('', ''), row('1', 'x'), row('2', ''));
    const change = async () => {
      const transaction = await given.locked('a');
      const [put, add] = [
        [row('', '', { value: 'new' }), row('1', '')],
        [row('2', '', { value: 'late' }), row('3', '')],
      ];
      await transaction.writeState({ remove: { sagaId: 'a', name: 'join', item: '1' }, put, add });
      expect((await transaction.readState({ sagaId: 'a', name: 'join' })).map(({ value }) => value)).toEqual([
        'new',
        '1',
        '2',
        '3',
      ]);
      expect(await given.store.sagas.peekState('join', ['a', 'a', 'b'])).toEqual([row('', '')]);
      return transaction;
    };
    await (await change()).rollBack();
    await (await change()).commit();
    expect(await given.store.sagas.peekState('join', ['a'], '3')).toEqual([row('3', '')]);
  });

  it.each(['newJobs', 'startedTasks'])('is not committed along with %s that cannot be encoded', async (part) => {
    const transaction = await given.locked('a');
    await transaction.writeState({ put: [row('', '')] });
    const broken = Object.defineProperty(job('broken'), 'message', {
      get() {
        throw new RangeError('Invalid string length');
      },
    });
    const changes = part === 'newJobs' ? { newJobs: [broken] } : { startedTasks: { jobs: [broken], lease: 1 } };
    await expect(transaction.commit(changes)).rejects.toThrow('Invalid string length');
    await transaction.rollBack();
    expect(await given.store.sagas.peekState('join', ['a'])).toEqual([]);
  });

  it.each(['commit', 'rollBack', 'abandon'] as const)(
    'cannot be reached by work that goes on after %s',
    async (end) => {
      const transaction = await given.locked('a');
      const ending = transaction[end]();
      const handler = jest.fn();
      const late = await Promise.allSettled([
        transaction.writeState({ put: [row('', '')] }),
        transaction.readState({ sagaId: 'a', name: 'join' }),
        transaction.lend({} as never, handler),
        transaction.commit({ events: [event('a', 1)] }),
      ]);
      await ending;
      expect([new Set(late.map(({ status }) => status)), handler.mock.calls]).toEqual([new Set(['rejected']), []]);
      expect(await given.store.sagas.peekState('join', ['a'])).toEqual([]);
    },
  );

  it('is pruned with the mark of its own saga, and so not while that has a job', async () => {
    const ids = ['ended', 'running', 'busy'];
    await write(
      ...ids.map((sagaId) => row('', '', { sagaId })),
      row('', '', { sagaId: 'ended', name: 'other', saga: 'other' }),
    );
    const marks = ids.map((sagaId) => ({
      sagaId,
      saga: 'checkout',
      done: [],
      undone: [],
      ended: sagaId !== 'running',
    }));
    await given.save({ marks, newJobs: [job('undo', { sagaId: 'busy' })] });
    await given.advance(2 * DAY);
    await given.store.prune({ dedupeWindow: DAY, compensated: [], debezium: false });
    expect((await given.store.sagas.peekState('join', ids)).map(({ sagaId }) => sagaId).sort()).toEqual([
      'busy',
      'running',
    ]);
    expect(await given.store.sagas.peekState('other', ids)).toHaveLength(1);
  });

  it("keeps each event's context and content type for the relay, by either way into the outbox", async () => {
    const marked = () => {
      const made = event('a', 1, 'orders', { source: 'order', context: '{"tenant":"acme"}' });
      return { ...made, definition: { ...made.definition, contentType: 'application/avro' } };
    };
    await given.save({ events: [marked(), event('a', 2)] });
    for (const events of [[marked()], [event('a', 2), marked()]]) {
      const { client, commit } = await given.fixture.begin();
      await given.store.sagas.emit(client, events, () => {});
      await commit();
    }
    const { sent } = await given.store.outbox.withBatch(
      new Map([0, 1, 2, 3].map((shard) => [shard, undefined])),
      async (sent) => ({ sent, refused: [] }),
    );
    const [full, plain] = [
      ['{"tenant":"acme"}', 'application/avro'],
      [null, null],
    ];
    expect(sent.map(({ context, contentType }) => [context, contentType])).toEqual([full, plain, full, plain, full]);
  });
});
