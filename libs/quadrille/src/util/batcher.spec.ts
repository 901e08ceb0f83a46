import { expect, it, jest } from '@jest/globals';
import { Batcher } from './batcher.js';
import { useFakeTime } from './fake-time.fixture.js';

useFakeTime();

/** The rest after a batch of `size` that took `ms`. */
function restAfter(batcher: Batcher, size: number, ms: number): number {
  const start = performance.now();
  jest.advanceTimersByTime(ms);
  batcher.finished(size, start);
  return Math.max(0, batcher.rest);
}

it('does not rest after a small batch', () => {
  expect([2, 3].map((size) => restAfter(new Batcher('steps'), size, 10))).toEqual([0, 50]);
});

it('rests in proportion to the batch, within bounds', () => {
  expect([1, 5, 1000].map((ms) => restAfter(new Batcher('claims'), 50, ms))).toEqual([10, 15, 60]);
});

it('counts the rest down', () => {
  const batcher = new Batcher('steps');
  restAfter(batcher, 50, 10);
  jest.advanceTimersByTime(25);
  expect(batcher.rest).toBe(25);
});

it('lets the relay rest only while events come fast', () => {
  const batcher = new Batcher('relay');
  expect([1, 2, 3].map(() => restAfter(batcher, 40, 5))).toEqual([0, 0, 40]);
  jest.advanceTimersByTime(2000);
  expect(restAfter(batcher, 40, 5)).toBe(0);
});
