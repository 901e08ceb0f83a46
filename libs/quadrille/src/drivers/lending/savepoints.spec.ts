import { jest } from '@jest/globals';
import { Savepoints } from './savepoints.js';

const [one, other] = [{}, {}];

it('releases a savepoint only once those of other authors above it have ended', () => {
  const savepoints = new Savepoints();
  const [lower] = savepoints.begin(one, true, jest.fn());
  const [upper] = savepoints.begin(other, true, jest.fn());
  expect(savepoints.release(lower)).toBeUndefined();
  expect([savepoints.hasNested(one), savepoints.hasNested()]).toEqual([false, true]);
  expect(savepoints.release(upper)).toBe(`RELEASE SAVEPOINT ${lower.name}`);
  expect(savepoints.isEmpty).toBe(true);
});

it("ends an author's later savepoints with a rollback, and forgets the events since", () => {
  const [savepoints, forget] = [new Savepoints(), jest.fn()];
  const [outer] = savepoints.begin(one, true, forget);
  savepoints.begin(one, true, jest.fn());
  expect(savepoints.rollBack(outer)).toEqual([`ROLLBACK TO ${outer.name}`, `RELEASE SAVEPOINT ${outer.name}`]);
  expect([forget.mock.calls.length, savepoints.isEmpty]).toEqual([1, true]);
});

it.each([
  ['refuses to roll back a nested transaction', true, 0],
  ['rolls back to a plain savepoint', false, 1],
])('%s after another author has written', (_, nested, rollbacks) => {
  const [savepoints, forget] = [new Savepoints(), jest.fn()];
  const [savepoint] = savepoints.begin(one, nested, forget);
  savepoints.wrote(other);
  expect(savepoints.rollBack(savepoint) !== undefined).toBe(!nested);
  expect(forget).toHaveBeenCalledTimes(rollbacks);
});
