import assert from 'node:assert/strict';
import { Moved } from './events.js';
import { step } from './handlers.js';
import { type Cases, FAILING, gate, type Harness, ignore, NO_SUCH_COLUMN, range } from './harness.js';

/** Two steps that lock the same rows in opposite orders. Each statement after the first goes through `treat`. */
async function deadlock(test: Harness, treat: (statement: Promise<void>) => Promise<void>): Promise<void> {
  await test.sql('CREATE TABLE accounts (id int PRIMARY KEY, moves int)');
  await test.sql('INSERT INTO accounts VALUES (0, 0), (1, 0)');
  const gates = [gate(), gate()];
  let runs = 0;
  const crossing = step({ on: Moved }, async ({ key, n }, tx) => {
    runs++;
    await test.execute(tx.manager, `UPDATE accounts SET moves = moves + 1 WHERE id = ${n}`);
    await gates[n]!.pass();
    await treat(test.execute(tx.manager, `UPDATE accounts SET moves = moves + 1 WHERE id = ${1 - n}`));
    await treat(test.note(tx.manager, key));
  });
  await test.start([crossing], { steps: { groupSize: 1 } });
  await test.publish([test.message(Moved, 'a', 0), test.message(Moved, 'b', 1)]);
  await Promise.all(gates.map(({ reached }) => reached));
  for (const one of gates) one.open();
  await test.settle();
  assert.ok(runs > 2, 'One of the two has to run again.');
  assert.deepEqual(
    [await test.deadLetters(), await test.count('notes'), await test.count('accounts WHERE moves = 2')],
    [{}, 2, 2],
  );
}

export const noBlocking: Cases = {
  async 'holds back only the later events of a key whose statement keeps failing'(test) {
    const moving = step({ on: Moved }, async ({ key, n }, tx) => {
      await test.note(tx.manager, key, String(n));
      if (key === 'broken' && n === 1) await test.execute(tx.manager, FAILING);
    });
    await test.start([moving]);
    await test.publish(range(3).flatMap((n) => ['broken', 'sound'].map((key) => test.message(Moved, key, n))));
    await test.settle();
    assert.deepEqual([await test.notes('broken'), await test.notes('sound')], [['0'], ['0', '1', '2']]);
    assert.match((await test.deadLetters()).broken ?? '', NO_SUCH_COLUMN);
  },

  async 'gives up on a handler that never returns, frees its connection, and lets it write nothing afterwards'(test) {
    const stuck = gate();
    const late: Promise<void>[] = [];
    const moving = step({ on: Moved }, async ({ key }, tx) => {
      await test.note(tx.manager, key);
      if (key === 'sleeps') await test.execute(tx.manager, test.phrases.sleep(3600));
      if (key !== 'hangs') return;
      late.push(assert.rejects(stuck.pass().then(() => test.note(tx.manager, key))));
      late.push(assert.rejects(stuck.pass().then(() => replica.transaction((client) => test.note(client, key)))));
      await new Promise(() => undefined);
    });
    const replica = await test.start([moving], { steps: { timeout: 2000, groupSize: 1 } });
    await test.publish(['hangs', 'sleeps'].map((key) => test.message(Moved, key)));
    await test.settle();
    stuck.open();
    await Promise.all(late);

    const dead = await test.deadLetters();
    assert.deepEqual(Object.keys(dead).sort(), ['hangs', 'sleeps']);
    assert.equal(dead.hangs, 'Handling moved did not finish in 2000 ms.');
    assert.equal(await test.count('notes'), 0);
    await test.until(test.phrases.openTransactions, 0);
  },

  'uses no attempt for a deadlock': (test) => deadlock(test, (statement) => statement),

  'commits nothing of a handler that catches a deadlock and goes on, and runs it again': (test) =>
    deadlock(test, (statement) => statement.catch(ignore)),

  async 'uses no attempt for a connection that is lost'(test) {
    let runs = 0;
    const moving = step({ on: Moved }, async ({ key }, tx) => {
      await test.note(tx.manager, key);
      if (runs++ === 0) await test.execute(tx.manager, test.phrases.endOwnConnection);
    });
    await test.start([moving]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    assert.deepEqual([await test.deadLetters(), await test.notes('a'), runs], [{}, ['note'], 2]);
  },
};
