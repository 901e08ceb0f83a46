import { jest } from '@jest/globals';
import { z } from 'zod';
import { defineEvent } from '../../model/events/event.js';
import { SubscriptionFeed } from './subscription.js';

const Counted = defineEvent({ type: 'tally.counted', topic: 'tally', key: String, schema: z.number() });

const batchOf = (count: number): any => ({
  messages: Array.from({ length: count }, (_, n) => ({
    topic: 'tally',
    value: Buffer.from(String(n)),
    headers: { ce_type: Counted.type, ce_id: String(n), ce_source: 'test' },
  })),
});

/** A feed whose handler takes `ms`, and each call's time and size. */
function feedTaking(ms: number) {
  const calls: [at: number, events: number][] = [];
  const start = Date.now();
  const runtime = {
    telemetry: { handleBatch: (_: unknown, __: unknown, run: () => unknown) => run() },
    registry: {},
    settings: { tasks: { timeout: 60_000 } },
    invoke: (_: unknown, events: unknown[]) => {
      calls.push([Date.now() - start, events.length]);
      return new Promise((resolve) => setTimeout(resolve, ms));
    },
  };
  const feed = new SubscriptionFeed({ name: 'tally', on: [Counted] } as any, runtime as any, async () => undefined);
  const receive = async (events: number, thenWait: number) => {
    void feed.handle(batchOf(events));
    await jest.advanceTimersByTimeAsync(thenWait);
  };
  return { calls, receive };
}

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

it.each([
  [10, 100],
  [100, 400],
])('calls at once when idle, and after a call of %i ms gathers events until %i ms', async (took, next) => {
  const { calls, receive } = feedTaking(took);
  for (let n = 0; n < 3; n++) await receive(1, 30);
  await receive(1, 1000);
  expect(calls).toEqual([
    [0, 1],
    [next, 3],
  ]);
});

it('does not keep a full batch waiting', async () => {
  const { calls, receive } = feedTaking(10);
  await receive(1, 20);
  await receive(2000, 1000);
  expect(calls).toEqual([
    [0, 1],
    [20, 1000],
    [30, 1000],
  ]);
});
