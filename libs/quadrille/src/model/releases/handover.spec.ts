import fc from 'fast-check';
import { handoverOf } from './handover.js';
import { keyOfRoute } from './routes.js';

const route = { kind: 'step', topic: 'orders', type: 'order.created' } as const;
const releasesOf = (...work: string[][]) =>
  work.map((one, at) => ({ id: `v${at + 1}`, routes: { [keyOfRoute(route)]: one } }));

test.each([
  ['an added step', [[], ['step']], 'v1', { release: 'v2', optional: false }],
  ['an added task', [['step'], ['step', 'task']], 'v1', { release: 'v2', optional: false }],
  ['a step that is being removed', [['step'], []], 'v2', { release: 'v1', optional: true }],
  ['a step replaced by a task', [['step'], ['task']], 'v1', { release: 'v2', optional: false }],
  ['equal handlers', [['step'], ['step']], 'v1', undefined],
])('decides who gets the events of %s', (_, work, own, expected) => {
  expect(handoverOf(route, false, releasesOf(...work), own)).toEqual(expected);
});

test('hands an event to a release that keeps it, and that no other outdoes', () => {
  const works = fc.array(fc.subarray(['step', 'mark', 'task', 'end']), { minLength: 1, maxLength: 4 });
  const property = fc.property(works, fc.nat(), (work, n) => {
    const running = releasesOf(...work);
    const own = running[n % running.length]!.id;
    const taker = handoverOf(route, false, running, own)?.release ?? own;
    expect(handoverOf(route, false, running, taker)).toBeUndefined();
    const taken = work[running.findIndex(({ id }) => id === taker)]!;
    expect(work.filter((other) => other.length > taken.length && taken.every((one) => other.includes(one)))).toEqual(
      [],
    );
  });
  fc.assert(property, { seed: 9 });
});
