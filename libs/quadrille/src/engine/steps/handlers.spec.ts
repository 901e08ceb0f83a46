import { describe, expect, it, jest } from '@jest/globals';
import { defineSaga } from '../../model/events/saga.js';
import { useFakeTime } from '../../util/fake-time.fixture.js';
import { replicaOf } from '../replica.fixture.js';
import { Cancelled, checkout, Closed, compensation, message, Placed, Refused, step, task } from '../shop.fixture.js';

useFakeTime();

const refusing = step(Placed, (data, tx) => tx.emit(Refused, { ...data, name: 'refused' }));

describe.each(['one batch', 'a batch each'])('a compensation, with the events in %s', (batching) => {
  async function notesAfter(handlers: Parameters<typeof replicaOf>[0], ...events: (typeof Placed)[]) {
    const replica = replicaOf(handlers);
    const messages = events.map((event, at) => message(event, `a${at + 1}`));
    for (const batch of batching === 'one batch' ? [messages] : messages.map((one) => [one])) {
      await replica.deliver(...batch);
    }
    return replica.notes();
  }

  it('runs once, and its step never runs again', async () => {
    const notes = await notesAfter([step(Placed), compensation()], Placed, Cancelled, Cancelled, Placed);
    expect(notes).toEqual(['a1', 'undo a']);
  });

  it('does not run when its event comes first, and then neither does its step', async () => {
    expect(await notesAfter([step(Placed), compensation()], Cancelled, Placed)).toEqual([]);
  });

  it('does not run for a step that refused', async () => {
    expect(await notesAfter([refusing, compensation()], Placed, Cancelled)).toEqual(['refused']);
  });

  it('runs before the step for the same event', async () => {
    const notes = await notesAfter([step(Placed), step(Cancelled), compensation()], Placed, Cancelled);
    expect(notes).toEqual(['a1', 'undo a', 'a2']);
  });
});

it("does not take one saga's refusal for that of the next in its batch", async () => {
  const reserve = step(Placed, (data, tx) => data.saga === 'a' && tx.emit(Refused, data));
  const replica = replicaOf([reserve, compensation()], { steps: { concurrency: 1 } });
  await replica.deliver(message(Placed, 'a1'), message(Placed, 'b1'));
  await replica.deliver(message(Cancelled, 'a2'), message(Cancelled, 'b2'));
  expect(replica.notes()).toEqual(['a1', 'undo b']);
});

it('retries a compensation that fails by its own policy, not by that of the step for the same event', async () => {
  const broken = compensation(() => Promise.reject(new Error('no')), { retry: { attempts: 1 } });
  const replica = replicaOf([step(Placed), broken, step(Cancelled, undefined, { retry: { attempts: 5 } })]);
  await replica.deliver(message(Placed, 'a1'), message(Cancelled, 'a2'));
  expect([replica.notes(), replica.states()]).toEqual([['a1'], { a2: 'dead' }]);
});

it("stores an event's task, to run outside the transaction", async () => {
  const charge = jest.fn();
  const replica = replicaOf([task(Placed, charge)]);
  await replica.deliver(message(Placed, 'a1'));
  expect(replica.jobs()).toMatchObject([{ kind: 'task', state: 'waiting', lane: null }]);
  expect(charge).not.toHaveBeenCalled();
});

describe('in a later release', () => {
  it('undoes a step that took effect before it had a compensation, and no other', async () => {
    const old = replicaOf([step(Placed, (data, tx) => data.saga === 'b' && tx.emit(Refused, data))]);
    await old.deliver(message(Placed, 'a1'), message(Placed, 'b1'));
    const next = replicaOf([step(Placed), compensation()], { store: old.store });
    await next.deliver(...['a2', 'b2', 'c2', 'a3'].map((name) => message(Cancelled, name)));
    expect(next.notes()).toEqual(['b1', 'undo a']);
  });

  it("undoes a step, and ends its marks, under its saga's former name", async () => {
    const old = replicaOf([step(Placed), compensation()]);
    await old.deliver(message(Placed, 'a1'));
    const sagas = [defineSaga({ ...checkout, name: 'purchase' })];
    const next = replicaOf([step(Placed), compensation()], { store: old.store, sagas });
    const ended = () => [...next.store.tables.marks.values()].map(({ mark }) => mark.ended);
    await next.deliver(message(Cancelled, 'a2'));
    expect([next.notes(), ended()]).toEqual([
      ['a1', 'undo a'],
      [false, false],
    ]);
    await next.deliver(message(Closed, 'a3'));
    expect(ended()).toEqual([true, true]);
  });

  describe('when a step may have run with no trace left', () => {
    const gaps = [Placed.type];

    it('keeps a dead letter that holds nothing back, and runs the compensation when that is retried', async () => {
      const replica = replicaOf([step(Placed), step(Cancelled), compensation()], { gaps });
      await replica.deliver(message(Cancelled, 'a1'), message(Cancelled, 'a2'));
      const [letter] = replica.jobs();
      expect(replica.states()).toEqual({ a1: 'dead' });
      expect(replica.logger.error.mock.calls).toEqual([[expect.stringContaining('It is unknown whether')]]);

      replica.store.tables.jobs.set(letter.seq, { ...letter, state: 'waiting', dueAt: Date.now() });
      await replica.runDue();
      expect([replica.notes(), replica.jobs()]).toEqual([['a1', 'a2', 'undo a'], []]);
    });

    it.each([
      ['run', ['undo a']],
      ['skip', []],
    ] as const)('follows ifUnknown: %s', async (ifUnknown, notes) => {
      const replica = replicaOf([step(Placed), compensation(undefined, { ifUnknown })], { gaps });
      await replica.deliver(message(Cancelled, 'a1'));
      expect([replica.notes(), replica.jobs()]).toEqual([notes, []]);
    });

    it('has no doubt about a saga in which it has since seen the step refuse', async () => {
      const replica = replicaOf([refusing, compensation()], { gaps });
      await replica.deliver(message(Placed, 'a1'), message(Cancelled, 'a2'), message(Placed, 'b1'));
      await replica.deliver(message(Cancelled, 'b2'));
      expect([replica.notes(), replica.jobs()]).toEqual([['refused', 'refused'], []]);
    });
  });
});
