import { expect, it } from '@jest/globals';
import { OrderWindow } from './order-window.js';

/** Orders come for a minute to a system that takes `base` ms for each, and finishes `capacity` a second in turn. */
function simulate({ offered = 100, capacity = 200, base = 20, maxDelay = 1000, downFor = 0, stuckEach = 0 }) {
  let [now, freeAt, refused] = [0, 0, 0];
  const window = new OrderWindow(maxDelay, () => now);
  const queue: { id: string; began: number; doneAt: number }[] = [];
  const times: number[] = [];
  for (let n = 0; n < offered * 60; n++) {
    const arrival = (n * 1000) / offered;
    while (queue[0]?.doneAt <= arrival) {
      const { id, began, doneAt } = queue.shift()!;
      now = doneAt;
      window.gotThrough(id);
      times.push(doneAt - began);
    }
    now = arrival;
    const request = {};
    if (!window.enter(request)) {
      refused++;
      continue;
    }
    window.placed(request, `${n}`);
    if (stuckEach && n % stuckEach === 0) continue;
    const isDown = now >= 5000 && now < 5000 + downFor;
    freeAt = Math.max(freeAt, isDown ? 5000 + downFor : now) + 1000 / capacity;
    queue.push({ id: `${n}`, began: now, doneAt: freeAt + base });
  }
  return { refused, perSecond: times.length / 60, slowest: Math.max(...times) };
}

it('refuses nothing below capacity, however long the provider takes and however many wait for their customer', () => {
  expect(simulate({ offered: 190 }).refused).toBe(0);
  expect(simulate({ offered: 190, base: 4000 }).refused).toBe(0);
  expect(simulate({ offered: 190, stuckEach: 2 }).refused).toBe(0);
});

it.each([400, 2000])('keeps the system full and its queue short when offered %i a second', (offered) => {
  const { perSecond, slowest } = simulate({ offered });
  expect(perSecond).toBeGreaterThan(195);
  // Until the first order has been slow, all are let in.
  expect(slowest).toBeLessThan(offered === 400 ? 1500 : 6000);
});

it('takes orders through an outage', () => {
  expect(simulate({ downFor: 60_000 }).refused).toBe(0);
});

it('sheds new orders only until the backlog of an outage is worked off', () => {
  const { refused } = simulate({ downFor: 10_000 });
  expect(refused).toBeGreaterThan(0);
  expect(refused).toBeLessThan(500);
});

it('refuses nothing with no limit', () => {
  expect(simulate({ offered: 400, maxDelay: Infinity }).refused).toBe(0);
});
