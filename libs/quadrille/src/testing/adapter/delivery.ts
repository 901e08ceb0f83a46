import assert from 'node:assert/strict';
import type { OutgoingMessage } from '../../model/messages.js';
import { Cancelled, Echoed, Moved, Opened, Timer } from './events.js';
import { compensation, RETRIES, step, task, type TestHandler } from './handlers.js';
import { type Cases, FAILING, type Harness, ignore, range } from './harness.js';

/** Throws the first `times` that it is called with each key. */
function failing(times: number): (key: string) => void {
  const runs = new Map<string, number>();
  return (key) => {
    runs.set(key, (runs.get(key) ?? 0) + 1);
    if (runs.get(key)! <= times) throw new Error('Not yet.');
  };
}

function noting(test: Harness, on: typeof Moved): TestHandler {
  return step({ on }, ({ key }, tx) => test.note(tx.manager, key, on.type));
}

export const once: Cases = {
  async 'commits a step once, however often it is delivered or fails'(test) {
    const fail = failing(2);
    const moving = step({ on: Moved, retry: RETRIES }, async (data, tx) => {
      await test.note(tx.manager, data.key);
      tx.emit(Echoed, data);
      fail(data.key);
    });
    await test.start([moving]);
    const messages = ['a', 'b'].map((key) => test.message(Moved, key));
    await test.publish([...messages, ...messages]);
    await test.settle();
    await test.publish(messages);
    await test.settle();
    assert.deepEqual([await test.count('notes'), await test.published()], [2, ['a', 'b']]);
  },

  async 'takes ids that differ only by case, accent or a trailing space for different ones'(test) {
    const keys = ['cafe', 'CAFE', 'café', 'cafe\u0301', 'cafe '];
    await test.start([
      noting(test, Opened),
      compensation({ undoes: Opened, on: Cancelled }, ({ key }, tx) => test.note(tx.manager, key, 'undo')),
    ]);
    const named = (key: string): OutgoingMessage => {
      const message = test.message(Opened, key);
      return { ...message, headers: { ...message.headers, ce_id: key } };
    };
    for (const messages of [[test.message(Cancelled, 'cafe')], ...keys.map((key) => [named(key)])]) {
      await test.publish(messages);
      await test.settle();
    }
    for (const key of keys) assert.deepEqual([key, await test.notes(key)], [key, key === 'cafe' ? [] : ['opened']]);
  },

  async "commits a task's record once"(test) {
    const fail = failing(1);
    const calling = task({ on: Moved, retry: RETRIES }, async ({ key }, context) => {
      await context.commit((tx) => test.note(tx.manager, key, 'first').then(() => fail(key)));
      await context.commit((tx) => test.note(tx.manager, key, 'second'));
    });
    await test.start([calling]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    assert.deepEqual(await test.notes('a'), ['first']);
  },

  async "makes what a step does through the application's ORM part of its transaction"(test) {
    const fail = failing(2);
    const moving = step({ on: Moved, retry: RETRIES }, async ({ key }) => {
      const root = test.subject.root?.(replica.orm);
      const write = async (client: unknown, what: string): Promise<void> => {
        await test.note(client, key, what);
        await replica.outbox.emit(client, Echoed, { key: what, n: 0 });
      };
      await replica.transaction((client) => write(client, 'kept'));
      await assert.rejects(
        replica.transaction((client) => write(client, 'undone').then(() => test.execute(client, FAILING))),
      );
      if (root) await assert.rejects(test.execute(root, FAILING)).then(() => write(root, 'plain'));
      fail(key);
    });
    const replica = await test.start([moving]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    const kept = test.subject.root ? ['kept', 'plain'] : ['kept'];
    assert.deepEqual([await test.notes('a'), await test.published(), replica.warnings()], [kept, kept, []]);
  },

  async "commits no write through the application's ORM that is under way when its step throws"(test) {
    const moving = step({ on: Moved }, async ({ key, n }) => {
      const writing = test.subject.root
        ? test.note(test.subject.root(replica.orm), key)
        : replica.transaction((client) => test.note(client, key));
      writes.push(writing.catch(ignore));
      // Each step fails at another point of the write.
      for (let turns = 0; turns < n; turns++) await new Promise(setImmediate);
      throw new Error('Out of step.');
    });
    const writes: Promise<unknown>[] = [];
    const replica = await test.start([moving]);
    await test.publish(range(6).map((n) => test.message(Moved, `key ${n}`, n)));
    await test.settle();
    await Promise.all(writes);
    assert.deepEqual([Object.keys(await test.deadLetters()).length, await test.count('notes')], [6, 0]);
  },

  async "warns of a step's write on other connections"(test) {
    const other = await test.openOrm();
    const escaping = step({ on: Moved }, ({ key }) =>
      test.subject.adapter.transaction(other, (client) => test.note(client, key)),
    );
    const replica = await test.start([escaping]);
    await test.publish([test.message(Moved, 'a')]);
    await test.settle();
    assert.match(
      replica.warnings().join(),
      /^A write of Test.handler0 escapes the saga's transaction/,
      'No warning. Did the transaction of a second ORM instance join that of the first, through a context of its own?',
    );
  },
};

export const ordered: Cases = {
  async "keeps each key's order through retries, on two replicas"(test) {
    const fail = failing(2);
    const moving = step({ on: Moved, retry: RETRIES }, async ({ key, n }, tx) => {
      await test.note(tx.manager, key, String(n));
      if (n === 2) fail(key);
    });
    await Promise.all([test.start([moving]), test.start([moving])]);
    const keys = range(6).map((n) => `key ${n}`);
    await test.publish(range(6).flatMap((n) => keys.map((key) => test.message(Moved, key, n))));
    await test.settle();
    for (const key of keys) assert.deepEqual(await test.notes(key), range(6).map(String));
  },
};

export const oneAtATime: Cases = {
  async 'never overlaps the steps and requests of one saga, across topics and replicas'(test) {
    let inside = 0;
    const work = async (client: unknown): Promise<void> => {
      const others = inside++;
      await test.execute(client, test.phrases.sleep(0.005)).finally(() => inside--);
      await test.note(client, 'a', others > 0 ? 'overlapped' : 'alone');
    };
    const handlers = [Moved, Cancelled].map((on) => step({ on }, (_, tx) => work(tx.manager)));
    const replicas = await Promise.all([test.start(handlers), test.start(handlers)]);
    await test.publish(range(4).flatMap(() => [Moved, Cancelled].map((event) => test.message(event, 'a'))));
    await Promise.all(range(4).map((n) => replicas[n % 2]!.outbox.transaction('a', (tx) => work(tx.manager))));
    await test.settle();
    assert.deepEqual(await test.notes('a'), Array(12).fill('alone'));
  },
};

export const undone: Cases = {
  async 'compensates once, only a step that took effect, and skips a step whose cancellation came first'(test) {
    const opening = step({ on: Opened, emits: [], fails: [Echoed] }, (data, tx) =>
      data.key === 'refused' ? tx.emit(Echoed, data) : test.note(tx.manager, data.key, 'do'),
    );
    await test.start([
      opening,
      compensation({ undoes: Opened, on: Cancelled }, ({ key }, tx) => test.note(tx.manager, key, 'undo')),
    ]);
    for (const [event, keys] of [
      [Cancelled, ['early']],
      [Opened, ['early', 'done', 'refused']],
      [Cancelled, ['done', 'done', 'refused']],
    ] as const) {
      await test.publish(keys.map((key) => test.message(event, key)));
      await test.settle();
    }
    assert.deepEqual([await test.notes('done'), await test.count('notes')], [['do', 'undo'], 2]);
  },
};

export const durableTime: Cases = {
  async 'fires a scheduled event once, not early, after a restart, and none whose nested transaction rolled back'(
    test,
  ) {
    const opening = step({ on: Opened, schedules: [Timer] }, async (data, tx) => {
      tx.schedule(Timer, { ...data, n: tx.now.getTime() + 300 }, { after: 300 });
      await test.undone(tx.manager, () => Promise.resolve(tx.schedule(Timer, { ...data, n: 0 }, { id: 'undone' })));
    });
    const firing = step({ on: Timer }, ({ key, n }, tx) =>
      test.note(tx.manager, key, tx.now.getTime() < n ? 'early' : 'fired'),
    );
    const first = await test.start([opening, firing]);
    await test.publish([test.message(Opened, 'a')]);
    await test.until('quadrille.inbox', 1);
    await first.stop();
    await test.start([opening, firing]);
    await test.settle();
    assert.deepEqual(await test.notes('a'), ['fired']);
  },
};

export const releases: Cases = {
  async 'gives a new step every event while an old release runs beside it'(test) {
    await test.start([noting(test, Opened)]);
    await test.start([noting(test, Opened), noting(test, Moved)]);
    const keys = range(12).map((n) => `key ${n}`);
    await test.publish(keys.flatMap((key) => [Moved, Opened].map((event) => test.message(event, key))));
    await test.settle();
    for (const key of keys) assert.deepEqual(await test.notes(key), ['moved', 'opened']);
  },
};
