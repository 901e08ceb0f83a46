import { beforeEach, expect, it, jest } from '@jest/globals';
import { MemoryStore } from '../../drivers/memory/store/memory-store.js';
import { SUSPECT_AFTER } from '../../model/jobs.js';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { replicaOf } from '../replica.fixture.js';
import { Amended, message, Placed, step } from '../shop.fixture.js';
import { Intake } from './intake.js';
import type { WorkItem } from './work-item.js';

useFakeTime();

let store: MemoryStore;
beforeEach(() => void (store = new MemoryStore()));

function batchOf(first: boolean, ...names: string[]) {
  return { topic: 'orders', partition: 0, first, messages: names.map((name) => message(Placed, name)) };
}

/** A process that either gets through its batches or does not. The result begins a partition, and tells if it is suspect. */
function newProcess(getsThrough: boolean) {
  const { runtime, handlers } = replicaOf([step(Placed)], { store });
  let submitted: PromiseWithResolvers<WorkItem>;
  const intake = new Intake(runtime, handlers, ([item]) => {
    submitted.resolve(item);
    return getsThrough ? Promise.resolve() : new Promise(() => undefined);
  });
  return async () => {
    submitted = Promise.withResolvers();
    const handled = intake.handle(batchOf(true, 'a1', 'a2'));
    if (getsThrough) await handled;
    const { source } = await submitted.promise;
    return source.kind === 'delivery' && source.suspect !== undefined;
  };
}

async function fourTimes(begin: () => Promise<unknown>) {
  return [await begin(), await begin(), await begin(), await begin()];
}

it('suspects a batch that two processes have begun and not got through', async () => {
  expect(await fourTimes(() => newProcess(false)())).toEqual([false, false, true, true]);
});

it('does not suspect one that rebalances hand to the same process again', async () => {
  expect(await fourTimes(newProcess(false))).toEqual([false, false, false, false]);
});

it('does not suspect one that was handled, and whose offset was never committed', async () => {
  expect(await fourTimes(() => newProcess(true)())).toEqual([false, false, false, false]);
});

it('stores a suspect batch as jobs, and lets no later batch pass it while it is looked into', async () => {
  const { runtime, handlers, submit, jobs, notes } = replicaOf([step(Placed)], { store });
  jest.spyOn(store.starts, 'count').mockImplementation(() => new Promise((resolve) => setTimeout(resolve, 50, 3)));
  const intake = new Intake(runtime, handlers, submit);
  await finish(Promise.all([intake.handle(batchOf(true, 'a1')), intake.handle(batchOf(false, 'a2'))]));
  expect(notes()).toEqual([]);
  expect(jobs()).toMatchObject([
    { state: 'waiting', crashes: SUSPECT_AFTER },
    { state: 'held', crashes: 0 },
  ]);
});

it('suspects only the first new events of a long backlog, and runs the others together', async () => {
  const { runtime, handlers, submit, deliver, jobs, notes } = replicaOf([step(Placed)], { store });
  const sagas = Array.from({ length: 400 }, (_, at) => String.fromCodePoint(0x4e00 + at));
  const batch = batchOf(true, ...sagas.map((saga) => `${saga}1`));
  await deliver(...batch.messages.slice(0, 100));
  jest.spyOn(store.starts, 'count').mockResolvedValue(3);
  await finish(new Intake(runtime, handlers, submit).handle(batch));
  expect(jobs().map(({ sagaId }) => sagaId)).toEqual(sagas.slice(100, 150));
  expect(notes()).toHaveLength(350);
});

it('keeps no record of an event that no release handles', async () => {
  const replica = replicaOf([step(Placed)], { store });
  await replica.deliver(message(Amended, 'a1'), message(Placed, 'a2'));
  expect([replica.notes(), replica.jobs(), store.tables.inbox.size]).toEqual([['a2'], [], 1]);
});
