import { expect, it, jest } from '@jest/globals';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { replicaOf } from '../replica.fixture.js';
import { message, Placed, step, subscription } from '../shop.fixture.js';
import { SubscriptionFeed } from './subscription.js';

useFakeTime();

/** A feed whose handler takes `ms`, and each call's time and size. */
function feedTaking(ms: number) {
  const calls: [at: number, events: number][] = [];
  const start = Date.now();
  const declared = subscription([Placed], (events) => {
    calls.push([Date.now() - start, events.length]);
    return new Promise((resolve) => setTimeout(resolve, ms));
  });
  const replica = replicaOf([declared, step(Placed)]);
  const feed = new SubscriptionFeed(declared, replica.runtime, replica.submit);
  const receive = async (length: number, thenWait: number) => {
    void feed.handle({ messages: Array.from({ length }, (_, n) => message(Placed, `a${n}`)) });
    await jest.advanceTimersByTimeAsync(thenWait);
  };
  return { replica, feed, calls, receive };
}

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

it('keeps what it cannot read as a dead letter, which is no repeat for the steps and holds none back', async () => {
  const { replica, feed, calls } = feedTaking(10);
  await finish(feed.handle({ messages: [message(Placed, 'a1', '{'), message(Placed, 'a2')] }));
  expect(calls).toEqual([[0, 1]]);
  expect(replica.jobs()).toMatchObject([{ kind: 'subscription', subscription: 'search', state: 'dead' }]);
  await replica.deliver(message(Placed, 'a1'));
  expect(replica.notes()).toEqual(['a1']);
});
