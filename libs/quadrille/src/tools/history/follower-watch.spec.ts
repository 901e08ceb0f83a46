import { expect, it, jest } from '@jest/globals';
import type { Consumer } from '../../ports/broker.js';
import { useFakeTime } from '../../util/fake-time.fixture.js';
import { FollowerWatch } from './follower-watch.js';

const consumer = { problems: () => [], warnings: () => [] } as unknown as Consumer;

useFakeTime();

function follower() {
  const partition = { group: 'archive', topic: 'orders', partition: 0, next: 0, end: 0 };
  const watch = new FollowerWatch(async () => [{ ...partition }]);
  const after = (ms: number, offsets: { next?: number; end?: number } = {}) => {
    jest.advanceTimersByTime(ms);
    Object.assign(partition, offsets);
    return watch.status(consumer);
  };
  return { watch, after };
}

it('is not behind while it keeps up with a stream, but is once an event has waited', async () => {
  const { after } = follower();
  for (let end = 100; end <= 1000; end += 100) expect((await after(2000, { next: end - 50, end })).behind).toBe(0);
  expect((await after(4000, { next: 960 })).behind).toBe(0);
  expect((await after(2000, { end: 1200 })).behind).toBe(240);
  expect((await after(2000, { next: 1200 })).behind).toBe(0);
  expect((await after(2000, { end: 50_000 })).behind).toBe(48_800);
});

it('tells of events that it could not store, until some replica has', async () => {
  const { watch, after } = follower();
  await expect(watch.watch(Promise.reject(new Error('disk full')))).rejects.toThrow();
  expect((await after(2000, { end: 1 })).problems).toEqual(['It cannot store events: disk full']);
  expect((await after(2000, { next: 1 })).problems).toEqual([]);
});
