import assert from 'node:assert/strict';
import { Moved } from './events.js';
import { step } from './handlers.js';
import { type Cases, gate, range } from './harness.js';

export const noBlocking: Cases = {
  async 'holds back only the later events of a key whose statement keeps failing'(test) {
    const moving = step({ on: Moved }, async ({ key, n }, tx) => {
      await test.note(tx.manager, key, String(n));
      if (key === 'broken' && n === 1) await test.execute(tx.manager, 'SELECT 1 / 0');
    });
    await test.start([moving]);
    await test.publish(range(3).flatMap((n) => ['broken', 'sound'].map((key) => test.message(Moved, key, n))));
    await test.settle();
    assert.deepEqual([await test.notes('broken'), await test.notes('sound')], [['0'], ['0', '1', '2']]);
    assert.match((await test.deadLetters()).broken ?? '', /division by zero/);
  },

  async 'gives up on a handler that never returns, frees its connection, and lets it write nothing afterwards'(test) {
    const stuck = gate();
    const late: Promise<void>[] = [];
    const moving = step({ on: Moved }, async ({ key }, tx) => {
      await test.note(tx.manager, key);
      if (key === 'sleeps') await test.execute(tx.manager, 'SELECT 1 FROM pg_sleep(3600)');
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
    await test.until(`pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in transaction%'`, 0);
  },

  async 'uses no attempt for a deadlock'(test) {
    await test.sql('CREATE TABLE accounts AS SELECT generate_series(0, 1) AS id');
    const gates = [gate(), gate()];
    let runs = 0;
    const crossing = step({ on: Moved }, async ({ key, n }, tx) => {
      runs++;
      await test.execute(tx.manager, `UPDATE accounts SET id = id WHERE id = ${n}`);
      await gates[n]!.pass();
      await test.execute(tx.manager, `UPDATE accounts SET id = id WHERE id = ${1 - n}`);
      await test.note(tx.manager, key);
    });
    await test.start([crossing], { steps: { groupSize: 1 } });
    await test.publish([test.message(Moved, 'a', 0), test.message(Moved, 'b', 1)]);
    await Promise.all(gates.map(({ reached }) => reached));
    for (const one of gates) one.open();
    await test.settle();
    assert.ok(runs > 2, 'One of the two has to run again.');
    assert.deepEqual([await test.deadLetters(), await test.count('notes')], [{}, 2]);
  },

  async 'uses no attempt for a connection that is lost'(test) {
    let runs = 0;
    const moving = step({ on: Moved }, async ({ key }, tx) => {
      await test.note(tx.manager, key);
      if (runs++ === 0) await test.execute(tx.manager, 'SELECT pg_terminate_backend(pg_backend_pid())');
    });
    await test.start([moving]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    assert.deepEqual([await test.deadLetters(), await test.notes('a'), runs], [{}, ['note'], 2]);
  },
};
