import { afterEach, beforeEach, jest } from '@jest/globals';

const realSetImmediate = setImmediate;
const MAX_TIMERS = 10_000;

/** Gives each test of the file a clock and timers that move only when told to. */
export function useFakeTime(): void {
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask'] }));
  afterEach(() => void jest.useRealTimers());
}

/** Settles as `work` does. Whenever nothing else can happen, it moves the clock on to the next timer. */
export async function finish<T>(work: Promise<T>): Promise<T> {
  let settled = false;
  const settle = () => (settled = true);
  work.then(settle, settle);
  for (let timers = 0; timers < MAX_TIMERS; timers++) {
    await new Promise(realSetImmediate);
    if (settled) return work;
    jest.advanceTimersToNextTimer();
  }
  throw new Error(`The work has not finished after ${MAX_TIMERS} timers.`);
}
