import assert from 'node:assert/strict';
import { Echoed, Moved } from './events.js';
import { step } from './handlers.js';
import { type Cases, range } from './harness.js';

export const atomic: Cases = {
  async "publishes what the application's transaction commits, and nothing that it rolls back"(test) {
    const replica = await test.start([]);
    const write = async (client: unknown, key: string): Promise<void> => {
      await test.note(client, key);
      await replica.outbox.emit(client, Echoed, { key, n: 0 });
    };
    await assert.rejects(
      replica.transaction((client) => write(client, 'undone').then(() => Promise.reject(new Error('Undo it.')))),
      /Undo it/,
    );
    await replica.transaction(async (client) => {
      await write(client, 'before');
      await test.undone(client, (nested) => write(nested, 'nested, undone'));
      await test.subject.nest(client, (nested) => write(nested, 'nested, kept'));
    });
    assert.deepEqual(await test.published(), ['before', 'nested, kept']);
    assert.equal(await test.count('notes'), 2);
  },

  async "publishes after each of the application's commits, with no poll"(test) {
    const replica = await test.start([]);
    for (const n of range(3)) {
      await replica.transaction(async (client) => {
        await replica.outbox.emit(client, Echoed, { key: 'a', n });
        // A relay that was woken now would find nothing, and not look again.
        await test.execute(client, test.phrases.sleep(0.05));
      });
      assert.equal((await test.published()).length, n + 1);
    }
  },

  async 'refuses to emit outside a transaction'(test) {
    const replica = await test.start([]);
    const emit = (client: unknown): Promise<void> => replica.outbox.emit(client, Echoed, { key: 'a', n: 0 });
    let ended: unknown;
    await replica.transaction((client) => Promise.resolve(void (ended = client)));
    await assert.rejects(emit(ended));
    if (test.subject.root) await assert.rejects(emit(test.subject.root(replica.orm)), /outside a transaction/);
    assert.deepEqual(await test.published(), []);
  },

  async "takes back the events of a step's nested transaction that rolls back"(test) {
    const nesting = step({ on: Moved }, async (_, tx) => {
      const write = async (client: unknown, key: string): Promise<void> => {
        await test.note(client, 'a', key);
        tx.emit(Echoed, { key, n: 0 });
        await outbox.emit(client, Echoed, { key, n: 1 });
      };
      await write(tx.manager, 'before');
      await test.undone(tx.manager, async (nested) => {
        await write(nested, 'undone');
        await test.subject.nest(nested, (inner) => write(inner, 'inside the undone'));
      });
      await test.subject.nest(tx.manager, async (nested) => {
        await test.undone(nested, (inner) => write(inner, 'inside the kept'));
        await write(nested, 'kept');
      });
    });
    const { outbox } = await test.start([nesting]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    assert.deepEqual(await test.deadLetters(), {});
    assert.deepEqual(await test.notes('a'), ['before', 'kept']);
    assert.deepEqual(await test.published(), ['before', 'before', 'kept', 'kept']);
  },

  async 'takes back the events since a savepoint that a step makes in SQL, and may use again'(test) {
    const saving = step({ on: Moved }, async (_, tx) => {
      await test.execute(tx.manager, 'SAVEPOINT mine');
      for (const key of ['first', 'second', 'kept']) {
        await test.execute(tx.manager, 'ROLLBACK TO SAVEPOINT mine');
        await test.note(tx.manager, 'a', key);
        tx.emit(Echoed, { key, n: 0 });
      }
    });
    await test.start([saving]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    assert.deepEqual([await test.notes('a'), await test.published()], [['kept'], ['kept']]);
  },

  async 'commits outbox.transaction whole, or not at all'(test) {
    const { outbox } = await test.start([]);
    const request = (key: string): Promise<string> =>
      outbox.transaction(key, async (tx) => {
        await test.note(tx.manager, key);
        tx.emit(Echoed, { key, n: 0 });
        if (key === 'undone') throw new Error('Undo it.');
        return key;
      });
    await assert.rejects(request('undone'), /Undo it/);
    assert.equal(await request('kept'), 'kept');
    assert.deepEqual([await test.count('notes'), await test.published()], [1, ['kept']]);
  },
};
