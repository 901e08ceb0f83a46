import { describe, expect, it, jest } from '@jest/globals';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { deploy, replicaOf } from '../replica.fixture.js';
import { Amended, Cancelled, failing, message, note, Placed, step, task } from '../shop.fixture.js';

useFakeTime();

const MINUTE = 60_000;
/** The failures that make one attempt of an event which shares its batch, since it is then run again by itself. */
const ONCE_SHARED = 2;
const placed = (...names: string[]) => names.map((name) => message(Placed, name));

describe('repeats', () => {
  it('runs an event once, whether it comes again in the same batch or in a later one', async () => {
    const replica = replicaOf([step(Placed)]);
    await replica.deliver(...placed('a1', 'a1', 'a2'));
    await replica.deliver(...placed('a1', 'a2', 'a3'));
    expect(replica.notes()).toEqual(['a1', 'a2', 'a3']);
  });

  it('takes the same id from another source for another event', async () => {
    const replica = replicaOf([step(Placed)]);
    const first = message(Placed, 'a1');
    await replica.deliver(first, { ...first, headers: { ...first.headers, ce_source: 'other' } });
    expect(replica.notes()).toEqual(['a1', 'a1']);
  });

  it('stores a failed or held event once', async () => {
    const replica = replicaOf([step(Placed, failing({ a1: ONCE_SHARED }))]);
    await replica.deliver(...placed('a1', 'a2'));
    await replica.deliver(...placed('a1', 'a2'));
    expect(replica.jobs()).toHaveLength(2);
    expect(replica.notes()).toEqual([]);
  });

  it('runs a job once, although it was claimed twice', async () => {
    const replica = replicaOf([step(Placed, failing({ a1: 1 }))]);
    await replica.deliver(...placed('a1'));
    jest.advanceTimersByTime(MINUTE);
    const [job] = await replica.claim();
    await finish(Promise.all([replica.run(job), replica.run(job)]));
    expect(replica.notes()).toEqual(['a1']);
  });
});

describe('lanes', () => {
  it("holds back only the later events of a failed one's saga and topic, and then runs them in order", async () => {
    const replica = replicaOf([step(Placed, failing({ a2: ONCE_SHARED })), step(Cancelled)]);
    await replica.deliver(...placed('a1', 'a2', 'a3', 'b1'), message(Cancelled, 'a4'));
    await replica.deliver(...placed('a5'));
    expect(replica.notes().sort()).toEqual(['a1', 'a4', 'b1']);
    expect(replica.states()).toEqual({ a2: 'waiting', a3: 'held', a5: 'held' });

    await replica.runDue(MINUTE);
    await replica.deliver(...placed('a6'));
    expect(replica.notes().slice(3)).toEqual(['a2', 'a3', 'a5', 'a6']);
    expect(replica.jobs()).toEqual([]);
  });

  it('stops at a held event that fails in its turn, and charges nothing to those behind it', async () => {
    const replica = replicaOf([step(Placed, failing({ a1: ONCE_SHARED, a2: ONCE_SHARED }))]);
    await replica.deliver(...placed('a1', 'a2', 'a3'));
    await replica.runDue(MINUTE);
    expect(replica.notes()).toEqual(['a1']);
    expect(replica.jobs()).toMatchObject([
      { state: 'waiting', attempts: 1 },
      { state: 'held', attempts: 0 },
    ]);
  });

  it('makes the next job due, and says so, when the one before it is done', async () => {
    const replica = replicaOf([step(Placed, failing({ a1: ONCE_SHARED }))]);
    await replica.deliver(...placed('a1', 'a2', 'a3'));
    jest.advanceTimersByTime(MINUTE);
    await finish(replica.run((await replica.claim())[0]));
    expect(replica.states()).toEqual({ a2: 'waiting', a3: 'held' });
    expect(replica.committed).toHaveBeenLastCalledWith(expect.objectContaining({ jobsDue: true }));
  });
});

describe('attempts', () => {
  it("waits longer after each, and makes a dead letter of the last that the handler's policy allows", async () => {
    const retry = { attempts: 3 };
    const replica = replicaOf([step(Placed, failing({ a1: 9 }), { retry })], { retry: { attempts: 9, delay: 1000 } });
    const failed = jest.spyOn(replica.telemetry, 'failed');
    await replica.deliver(...placed('a1', 'a2'));
    for (const longest of [1000, 2000]) {
      const wait = replica.jobs()[0].dueAt - Date.now();
      expect(wait).toBeGreaterThan(0.4 * longest);
      expect(wait).toBeLessThanOrEqual(longest);
      await replica.runDue(wait);
    }
    expect(replica.jobs()).toMatchObject([
      { state: 'dead', attempts: 3, error: { message: 'a1 is out of stock' } },
      { state: 'held' },
    ]);
    expect(failed.mock.calls).toEqual([false, false, true].map((dead) => ['placed', dead]));
    expect(replica.logger.error.mock.calls).toEqual([['placed of saga a is a dead letter: a1 is out of stock']]);
  });

  it('makes a dead letter at once of what cannot be read, even in a held lane, and holds back its key', async () => {
    const replica = replicaOf([step(Placed, failing({ b1: ONCE_SHARED }))]);
    const failed = jest.spyOn(replica.telemetry, 'failed');
    await replica.deliver(message(Placed, 'a1', '{'), ...placed('a2', 'b1'), message(Placed, 'b2', '{'));
    expect(replica.states()).toEqual({ a1: 'dead', a2: 'held', b1: 'waiting', b2: 'dead' });
    expect(failed).toHaveBeenCalledWith('unreadable', true);
  });

  it('does not run a job that became a dead letter after it was claimed', async () => {
    const replica = replicaOf([step(Placed, failing({ a1: 2 }))], { retry: { attempts: 2 } });
    await replica.deliver(...placed('a1'));
    jest.advanceTimersByTime(MINUTE);
    const [job] = await replica.claim();
    await finish(replica.run(job));
    await finish(replica.run(job));
    expect([replica.notes(), replica.states()]).toEqual([[], { a1: 'dead' }]);
  });
});

describe('while two releases run', () => {
  it('hands an event to the one that handles it, and keeps its lane in order', async () => {
    const old = replicaOf([step(Placed)]);
    const next = replicaOf([step(Placed), step(Amended)], { store: old.store });
    await deploy(old, next);
    await old.deliver(...placed('a1'), message(Amended, 'a2'), ...placed('a3'));
    await old.runDue();
    expect(old.states()).toEqual({ a2: 'waiting', a3: 'held' });
    await next.runDue();
    expect(next.notes()).toEqual(['a1', 'a2', 'a3']);
  });

  it('learns of a new release in the course of a batch, once its list is stale', async () => {
    const old = replicaOf([step(Placed)]);
    await deploy(old);
    await deploy(replicaOf([step(Placed), task(Placed, () => {})], { store: old.store }));
    jest.advanceTimersByTime(1000);
    await old.deliver(...placed('a1'));
    expect([old.notes(), old.states()]).toEqual([[], { a1: 'waiting' }]);
  });

  it('hands over a claimed job with the attempts that it had', async () => {
    const old = replicaOf([step(Placed, failing({ a1: 9 }))]);
    await old.deliver(...placed('a1', 'a2'));
    const next = replicaOf([step(Placed, note), task(Placed, () => {})], { store: old.store });
    await deploy(old, next);
    await old.runDue(MINUTE);
    expect(old.jobs()).toMatchObject([
      { state: 'waiting', attempts: 1, started: false, release: old.releases.others[0].id },
      { state: 'held', release: null },
    ]);
    await next.runDue();
    expect(next.notes()).toEqual(['a1', 'a2']);
  });

  it('lets the newer one try what the older cannot read', async () => {
    const old = replicaOf([step(Placed)]);
    const next = replicaOf([step(Placed), step(Amended)], { store: old.store });
    await deploy(old, next);
    await old.deliver(message(Placed, 'a1', '{'));
    expect(old.states()).toEqual({ a1: 'waiting' });
    await next.runDue();
    expect(next.states()).toEqual({ a1: 'dead' });
  });
});
