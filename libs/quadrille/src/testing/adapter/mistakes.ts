import assert from 'node:assert/strict';
import { Echoed, Moved } from './events.js';
import { step, type Tx } from './handlers.js';
import { type Cases, FAILING, gate, type Harness, ignore, range } from './harness.js';

const GOOD = range(8).map((n) => `good ${n}`);

/**
 * Runs careless handlers in a backlog of good ones, so that they would all share a transaction. Each first writes a note
 * and emits. Requires the good ones to commit once, and gives the careless ones' dead letters.
 */
async function amongGoodOnes(
  test: Harness,
  careless: Record<string, (tx: Tx) => unknown>,
): Promise<Partial<Record<string, string>>> {
  const keys = [...GOOD.slice(0, 4), ...Object.keys(careless), ...GOOD.slice(4)];
  await test.publish(keys.map((key) => test.message(Moved, key)));
  const moving = step({ on: Moved }, async (data, tx) => {
    await test.note(tx.manager, data.key);
    tx.emit(Echoed, data);
    await careless[data.key]?.(tx);
  });
  await test.start([moving]);
  await test.settle();

  const dead = await test.deadLetters();
  for (const key of GOOD) assert.deepEqual([key, await test.notes(key), dead[key]], [key, ['note'], undefined]);
  for (const key of Object.keys(dead)) assert.deepEqual([key, await test.notes(key)], [key, []]);
  assert.deepEqual(await test.published(), keys.filter((key) => !(key in dead)).sort());
  return dead;
}

export const mistakes: Cases = {
  async 'shares transactions among handlers that make no mistake'(test) {
    let [runs, uncommitted] = [0, 0];
    await test.publish(GOOD.map((key) => test.message(Moved, key)));
    const moving = step({ on: Moved }, async ({ key }, tx) => {
      if ((await test.count('notes')) < runs++) uncommitted++;
      await test.note(tx.manager, key);
    });
    await test.start([moving], { steps: { concurrency: 1 } });
    await test.settle();
    assert.deepEqual([await test.count('notes'), uncommitted > 0], [GOOD.length, true]);
  },

  async 'lets a handler catch a failed statement only where the transaction has survived it'(test) {
    const dead = await amongGoodOnes(test, {
      caught: (tx) => test.execute(tx.manager, FAILING).catch(ignore),
      nested: (tx) =>
        assert.rejects(async () => test.subject.nest(tx.manager, (client) => test.execute(client, FAILING))),
    });
    // MySQL undoes only the statement. Postgres aborts the transaction, or the nested one.
    if (test.subject.dialect === 'mysql') return assert.deepEqual([dead, await test.notes('caught')], [{}, ['note']]);
    assert.deepEqual(Object.keys(dead), ['caught']);
    assert.match(dead.caught ?? '', /A failed statement was caught.*missing/);
  },

  async 'fails a handler that ends the transaction, and commits nothing that it writes afterwards'(test) {
    const ending = (sql: string) => async (tx: Tx) => {
      await test.execute(tx.manager, sql).catch(ignore);
      await test.note(tx.manager, tx.sagaId, 'afterwards').catch(ignore);
    };
    const dead = await amongGoodOnes(test, { commits: ending('COMMIT'), 'rolls back': ending('ROLLBACK') });
    for (const key of ['commits', 'rolls back']) assert.match(dead[key] ?? '', /ends this transaction itself/);
  },

  async 'waits for what a handler has not awaited, and fails it if that fails'(test) {
    const dead = await amongGoodOnes(test, {
      sent: (tx) => void test.note(tx.manager, tx.sagaId, 'unawaited').catch(ignore),
      failed: (tx) => void test.execute(tx.manager, FAILING).catch(ignore),
      nested(tx) {
        const slowly = (client: unknown): Promise<void> =>
          test.sql('SELECT 1').then(() => test.note(client, tx.sagaId, 'unawaited'));
        test.subject.nest(tx.manager, slowly).then(ignore, ignore);
      },
    });
    // MySQL's INSERT gives no row, so an ORM may go on to read it, which is too late.
    if (test.subject.dialect === 'mysql' && dead.sent) assert.match(dead.sent, /Is an await missing/);
    else assert.deepEqual(await test.notes('sent'), ['note', 'unawaited']);
    assert.match(dead.failed ?? '', /not awaited.*missing/);
    // Where a nested transaction is known as one, the handler never commits with half of it.
    if (test.subject.adapter.nestedSavepoints && !dead.nested)
      assert.deepEqual(await test.notes('nested'), ['note', 'unawaited']);
  },

  async 'refuses a statement that comes after its handler has returned, while the transaction serves another'(test) {
    let next = gate();
    let late: Promise<void> | undefined;
    await test.publish(range(2).map((n) => test.message(Moved, 'a', n)));
    const moving = step({ on: Moved }, async ({ key, n }, tx) => {
      if (n === 1) next.open();
      await test.note(tx.manager, key);
      if (n === 0) (late = (next = gate()).pass().then(() => test.note(tx.manager, key, 'late'))).catch(ignore);
    });
    await test.start([moving]);
    await test.settle();
    await assert.rejects(late!);
    assert.deepEqual([await test.notes('a'), await test.deadLetters()], [['note', 'note'], {}]);
  },

  async "lets no late rollback to a savepoint take back other handlers' events"(test) {
    let first: Tx | undefined;
    await test.publish(range(3).map((n) => test.message(Moved, 'a', n)));
    const moving = step({ on: Moved }, async (data, tx) => {
      if (data.n === 0) await test.execute((first = tx).manager, 'SAVEPOINT mine');
      tx.emit(Echoed, data);
      if (data.n === 1) test.execute(first?.manager, 'ROLLBACK TO mine').catch(ignore);
      await test.note(tx.manager, data.key);
    });
    await test.start([moving]);
    await test.settle();
    assert.deepEqual([await test.count('notes'), await test.published()], [3, ['a', 'a', 'a']]);
  },

  async "shows a handler's settings to no other"(test) {
    const { addTenant, setTenant } = test.phrases;
    for (const statement of addTenant) await test.sql(statement);
    const ways = Object.entries(setTenant).map(
      ([way, sql]) =>
        [
          way,
          (tx: Tx) => test.execute(tx.manager, sql).then(() => test.note(tx.manager, tx.sagaId, 'as tenant')),
        ] as const,
    );
    await amongGoodOnes(test, Object.fromEntries(ways));
    assert.equal(await test.count('notes WHERE tenant IS NOT NULL'), ways.length);
    assert.equal(await test.count(`notes WHERE tenant = notes.key AND what = 'as tenant'`), ways.length);
  },

  async 'commits nothing of a handler that changes a table and then throws'(test) {
    const dead = await amongGoodOnes(test, {
      async changes(tx) {
        await test.execute(tx.manager, 'CREATE TABLE extra (n int)').catch(ignore);
        throw new Error('Out of step.');
      },
    });
    assert.deepEqual(Object.keys(dead), ['changes']);
    await assert.rejects(test.count('extra'));
  },
};
