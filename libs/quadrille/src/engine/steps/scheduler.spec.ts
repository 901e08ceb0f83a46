import { describe, expect, it } from '@jest/globals';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { mockLogger, replicaOf } from '../replica.fixture.js';
import { Amended, message, Placed, step } from '../shop.fixture.js';
import type { BatchResult } from './batch.js';
import { SagaScheduler } from './scheduler.js';
import type { WorkItem } from './work-item.js';

useFakeTime();

const error = new Error('no');
const { itemsOf } = replicaOf([step(Placed), step(Amended)]);
const items = (...names: string[]) => itemsOf(...names.map((name) => message(Placed, name)));
const nameOf = ({ kind, event }: WorkItem) => (kind === 'fail' ? `failed ${event?.info.id}` : event?.info.id);
const find = (batch: WorkItem[], name: string) => batch.find((item) => nameOf(item) === name);
const after = (ms: number) => new Promise<undefined>((resolve) => setTimeout(resolve, ms));

function committed(batch: WorkItem[], ...busy: string[]): BatchResult {
  return {
    kind: 'committed',
    done: new Set(batch.filter(({ sagaId }) => !busy.includes(sagaId))),
    busy: new Set(busy),
  };
}

type Outcome = (batch: WorkItem[], lockWait?: number) => BatchResult | undefined | Promise<BatchResult | undefined>;

/** Each batch ends as `outcome` says, or else commits. `batches` has the names in each. */
function schedulerWith(outcome: Outcome = () => undefined, { concurrency = 1, groupSize = 200 } = {}) {
  const batches: string[] = [];
  const settings = { service: 'stock', takeoverAfter: 10_000, steps: { concurrency, groupSize, timeout: 30_000 } };
  const scheduler = new SagaScheduler(settings, mockLogger(), async (batch, lockWait) => {
    batches.push(batch.map(nameOf).join(', '));
    return (await outcome(batch, lockWait)) ?? committed(batch);
  });
  return { scheduler, batches, submit: (list: WorkItem[]) => finish(scheduler.submit(list)) };
}

/** The first so many batches that have `name` in them end with this kind of failure. */
function failsOn(name: string, kind: 'failed' | 'conflict' | 'interrupted' | 'outage', times = Infinity): Outcome {
  return (batch) => (find(batch, name) && times-- > 0 ? { kind, error, culprit: find(batch, name) } : undefined);
}

describe('order', () => {
  it('puts what has gathered in one batch, up to the group size', async () => {
    const { submit, batches } = schedulerWith(undefined, { groupSize: 3 });
    await submit(items('a1', 'b1', 'c1', 'd1'));
    expect(batches).toEqual(['a1, b1, c1', 'd1']);
  });

  it("runs other sagas beside a slow batch, and that batch's own saga only after it", async () => {
    const slow: Outcome = (batch) => find(batch, 'a1') && after(5000);
    const { scheduler, submit, batches } = schedulerWith(slow, { concurrency: 2 });
    void scheduler.submit(items('a1'));
    await finish(after(1));
    const second = scheduler.submit(items('a2'));
    await submit(items('b1'));
    expect(batches).toEqual(['a1', 'b1']);
    await finish(second);
    expect(batches).toEqual(['a1', 'b1', 'a2']);
  });

  it('has no more batches running than its concurrency', async () => {
    let [running, most] = [0, 0];
    const slow: Outcome = () => ((most = Math.max(most, ++running)), after(500).then(() => void running--));
    await schedulerWith(slow, { concurrency: 2, groupSize: 1 }).submit(items('a1', 'b1', 'c1', 'd1'));
    expect(most).toBe(2);
  });

  it('runs later what a batch had no time for', async () => {
    const { submit, batches } = schedulerWith((batch) => committed(batch.slice(0, 1)));
    await submit(items('a1', 'a2', 'a3'));
    expect(batches).toEqual(['a1, a2, a3', 'a2, a3', 'a3']);
  });

  it('begins a new batch at a claimed job, which an earlier item of its saga may withdraw', async () => {
    const { store, claim } = replicaOf([]);
    await store.jobs.insert([{ kind: 'step', state: 'waiting', sagaId: 'a', message: message(Placed, 'a2') }]);
    const [job] = await claim();
    const [first, head, held] = items('a1', 'a2', 'a3');
    const { submit, batches } = schedulerWith();
    await submit([
      first,
      { ...head, source: { kind: 'job', job } },
      { ...held, source: { kind: 'job', job, behind: '1' } },
    ]);
    expect(batches).toEqual(['a1', 'a2, a3']);
  });
});

describe('failures', () => {
  it('runs a culprit again by itself, and only then records an attempt', async () => {
    const { submit, batches } = schedulerWith(failsOn('b1', 'failed'));
    await submit(items('a1', 'b1', 'c1'));
    expect(batches).toEqual(['a1, b1, c1', 'a1, c1', 'b1', 'failed b1']);
  });

  it('charges nothing to a culprit that succeeds by itself', async () => {
    const { submit, batches } = schedulerWith(failsOn('a2', 'failed', 1));
    await submit(items('a1', 'a2', 'a3'));
    expect(batches).toEqual(['a1, a2, a3', 'a1', 'a2', 'a3']);
  });

  it('runs every item by itself when a failure has no culprit', async () => {
    const { submit, batches } = schedulerWith((batch) => (batch.length > 1 ? { kind: 'failed', error } : undefined));
    await submit(items('a1', 'b1', 'c1', 'd1'));
    expect(batches.slice(1)).toEqual(['a1', 'b1', 'c1', 'd1']);
  });

  it.each([
    ['conflict', 10],
    ['interrupted', 5],
  ] as const)('counts an attempt for "%s" only after %i in a row', async (kind, times) => {
    for (const [failures, last] of [[times - 1, 'a1'] as const, [times, 'failed a1'] as const]) {
      const { submit, batches } = schedulerWith(failsOn('a1', kind, failures));
      await submit(items('a1'));
      expect(batches).toEqual([...Array(failures).fill('a1'), last]);
    }
  });

  it('waits out an outage of any length, counts no attempt, and reports it while it lasts', async () => {
    const { scheduler, batches } = schedulerWith(failsOn('a1', 'outage', 50));
    const done = scheduler.submit(items('a1'));
    await finish(after(10_000));
    expect(scheduler.problems()).toEqual(['stock cannot run its steps: no']);
    expect(batches.length).toBeLessThan(20);
    await finish(done);
    expect([batches, scheduler.problems()]).toEqual([Array(51).fill('a1'), []]);
  });

  it('keeps trying to record a failure', async () => {
    let tries = 0;
    const { submit, batches } = schedulerWith(() => (++tries < 4 ? { kind: 'failed', error } : undefined));
    await submit(items('a1'));
    expect(batches).toEqual(['a1', 'failed a1', 'failed a1', 'failed a1']);
  });

  it("gives the error of a task's commit to the task, and goes on with its saga", async () => {
    const { scheduler, batches } = schedulerWith(failsOn('a1', 'failed'));
    const commit = scheduler.submit([{ ...items('a1')[0], kind: 'commit task', run: async () => {} }]);
    const next = scheduler.submit(items('a2'));
    await expect(finish(commit)).rejects.toBe(error);
    await finish(next);
    expect(batches).toEqual(['a1, a2', 'a1', 'a2']);
  });
});

it('runs the events of a stateful type alone, until a hundred in a row have left nothing', async () => {
  const { submit, batches } = schedulerWith(
    (batch) => find(batch, 'a1') && { ...committed(batch), stateful: batch[0] },
  );
  await submit(items('a1'));
  await submit([...itemsOf(message(Amended, 'b1'), message(Amended, 'c1')), ...items('d1', 'e1')]);
  expect(batches).toEqual(['a1', 'b1, c1', 'd1', 'e1']);
  await submit(items(...Array.from({ length: 100 }, (_, at) => `f${at}`)));
  expect(batches.slice(-2)).toEqual(['f97', 'f98, f99']);
});

describe('a busy saga', () => {
  it('is tried a few times, and then waits for its lock, longer each time, while others go on', async () => {
    const waits: (number | undefined)[] = [];
    const { scheduler, submit } = schedulerWith(async (batch, lockWait) => {
      if (!find(batch, 'a1') || waits.push(lockWait) === 7) return undefined;
      await after(lockWait ?? 0);
      return committed(batch, 'a');
    });
    const done = scheduler.submit(items('a1'));
    await finish(after(200));
    await submit(items('b1'));
    expect(waits).toEqual([undefined, undefined, undefined, undefined, 500]);
    await finish(done);
    expect(waits.slice(4)).toEqual([500, 1000, 2000]);
  });

  it('takes turns with other busy sagas, since each wait takes a connection', async () => {
    const waited = new Set<string>();
    let [waiting, most] = [0, 0];
    const { submit } = schedulerWith(async (batch, lockWait) => {
      if (lockWait === undefined) return committed(batch, 'a', 'b', 'c');
      most = Math.max(most, ++waiting);
      await after(lockWait);
      waiting--;
      const { sagaId } = batch[0];
      return waited.add(sagaId).size < 3 ? committed(batch, sagaId) : undefined;
    });
    await submit(items('a1', 'b1', 'c1'));
    expect([most, waited.size]).toEqual([1, 3]);
  });
});

it('lets the running batch finish when it stops, and rejects the rest', async () => {
  const { scheduler, batches } = schedulerWith(() => after(100), { groupSize: 1 });
  const results = Promise.allSettled([scheduler.submit(items('a1')), scheduler.submit(items('b1'))]);
  await finish(after(1));
  await finish(scheduler.stop(1000));
  expect((await results).map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
  await expect(scheduler.submit(items('c1'))).rejects.toThrow('shutting down');
  expect(batches).toEqual(['a1']);
});
