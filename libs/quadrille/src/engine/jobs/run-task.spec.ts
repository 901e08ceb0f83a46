import { expect, it, jest } from '@jest/globals';
import type { TaskContext } from '../../model/handlers/contexts.js';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { type Options, replicaOf } from '../replica.fixture.js';
import { failing, message, note, type Payload, Placed, task } from '../shop.fixture.js';

useFakeTime();

const MINUTE = 60_000;
const never = () => new Promise(() => {});
const commit = (data: Payload, context: TaskContext) => context.commit((tx) => note(data, tx));

/** The task for the event `a1` is due. `contexts` has that of each run. */
async function withTask(run: (data: Payload, context: TaskContext) => unknown, options?: Options) {
  const contexts: TaskContext[] = [];
  const replica = replicaOf([task(Placed, (data, context) => (contexts.push(context), run(data, context)))], options);
  await replica.deliver(message(Placed, 'a1'));
  return { ...replica, contexts };
}

it('finishes a task that returns without a commit', async () => {
  const { runDue, jobs, contexts } = await withTask(() => {});
  await runDue();
  expect([contexts.length, jobs()]).toEqual([1, []]);
});

it("keeps an event's idempotency key over attempts, and says that a later one is a repeat", async () => {
  const { runDue, deliver, contexts } = await withTask(
    (_, { repeated }) => repeated || Promise.reject(new Error('no')),
  );
  await runDue();
  await deliver(message(Placed, 'a2'));
  await runDue(MINUTE);
  const [first, again, other] = contexts;
  expect(contexts.map(({ repeated }) => repeated)).toEqual([false, true, false]);
  expect(again.idempotencyKey).toBe(first.idempotencyKey);
  expect(other.idempotencyKey).not.toBe(first.idempotencyKey);
});

it('commits once, although two replicas run the task and each commits twice', async () => {
  const { claim, run, notes, jobs, contexts } = await withTask((...call) =>
    commit(...call).then(() => commit(...call)),
  );
  const [job] = await claim();
  await finish(Promise.all([run(job), run(job)]));
  expect([contexts.length, notes(), jobs()]).toEqual([2, ['a1'], []]);
});

it.each<[string, (committing: Promise<void>) => unknown]>([
  ['lets the error through', (committing) => committing],
  ['catches the error', (committing) => committing.catch(() => {})],
  ['does not await it', () => {}],
])('counts one attempt when its commit fails and the task %s', async (_how, then) => {
  const record = failing({ a1: 1 });
  const { runDue, notes, jobs } = await withTask((data, context) => then(context.commit((tx) => record(data, tx))));
  await runDue();
  expect(notes()).toEqual([]);
  expect(jobs()).toMatchObject([{ state: 'waiting', attempts: 1, error: { message: 'a1 is out of stock' } }]);
});

it('only warns of a task that throws after its commit', async () => {
  const { runDue, notes, jobs, logger } = await withTask((...call) => commit(...call).then(() => Promise.reject('no')));
  await runDue();
  expect([notes(), jobs()]).toEqual([['a1'], []]);
  expect(logger.warn.mock.calls).toEqual([['Stock.placed threw after its commit: no']]);
});

it('aborts a task that times out, and lets it record what it did even after its last attempt', async () => {
  const { runDue, notes, jobs, contexts } = await withTask(never, { retry: { attempts: 1 }, tasks: { timeout: 500 } });
  await runDue();
  expect(contexts[0].signal.aborted).toBe(true);
  expect(jobs()).toMatchObject([{ state: 'dead', error: { message: 'Stock.placed did not finish in 500 ms.' } }]);
  await finish(commit({ saga: 'a', name: 'late' }, contexts[0]));
  expect([notes(), jobs()]).toEqual([['late'], []]);
});

it('counts no attempt when the time runs out while its commit waits for the database', async () => {
  const { runDue, store, notes, jobs, contexts, logger } = await withTask(commit, { tasks: { timeout: 500 } });
  const outage = jest.spyOn(store.sagas, 'open').mockRejectedValue(new Error('no connection'));
  setTimeout(() => outage.mockRestore(), 5000);
  await runDue();
  expect([contexts[0].signal.aborted, notes(), jobs()]).toEqual([true, ['a1'], []]);
  expect(logger.warn.mock.calls).toEqual([['stock cannot run its steps: no connection']]);
});

it('aborts a task when the service stops, and counts no attempt', async () => {
  const { claim, run, jobs } = await withTask(
    (_, { signal }) => new Promise((_, reject) => signal.addEventListener('abort', reject)),
  );
  const stopping = new AbortController();
  setTimeout(() => stopping.abort(new Error('stopping')), 10);
  const began = Date.now();
  await expect(finish(run((await claim())[0], [], stopping.signal))).rejects.toThrow('stopping');
  expect(Date.now() - began).toBe(10);
  expect(jobs()).toMatchObject([{ state: 'running', attempts: 0 }]);
});
