import { afterEach, expect, it, jest } from '@jest/globals';
import { Admission } from './admission.js';

afterEach(() => void jest.restoreAllMocks());

it('lets a burst wait, and refuses at once whoever would join a queue that stands still', async () => {
  const now = jest.spyOn(performance, 'now').mockReturnValue(0);
  const pool = { options: { max: 10 }, waitingCount: 10 };
  const admission = new Admission({ driver: { master: pool } } as any);
  const admit = (path = '/api/orders') => admission.admit({ path, socket: {} } as any);

  const burst = Array.from({ length: 200 }, () => admit());
  now.mockReturnValue(1001);
  expect(admit).toThrow('too busy');
  expect(admit('/health/live')).toBe(true);

  pool.waitingCount = 0;
  expect(new Set(await Promise.all(burst))).toEqual(new Set([true]));
  expect(admit()).toBe(true);
});
