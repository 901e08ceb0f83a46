import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import pg from 'pg';
import { eventually } from '../../../../../test/support/eventually.js';
import { createDatabase } from '../../../../../test/support/servers.js';
import { migrate } from '../../drivers/postgres/migrate.js';
import { sqlOnPool } from '../../drivers/postgres/sql.js';
import { Intake } from './intake.js';

let pool: pg.Pool;
beforeAll(async () => {
  Logger.overrideLogger(false);
  pool = new pg.Pool({ connectionString: await createDatabase() });
  await migrate(pool);
});
afterAll(() => pool.end());

/** A process that either gets through its batches or does not. The result begins a topic, and tells if it is suspect. */
function newProcess(getsThrough: boolean) {
  const queue = { submit: () => (getsThrough ? Promise.resolve() : new Promise(() => undefined)) };
  const intake = new Intake(
    sqlOnPool(pool, 60_000),
    { releases: { whenFresh() {}, others: [] }, registry: {} } as never,
    queue as never,
  );
  const turnOf = jest.spyOn(intake, 'turnOf').mockReturnValue(undefined);
  return async (topic: string) => {
    turnOf.mockClear();
    const messages = [{ topic, position: `${topic}/0/7`, key: null, value: null, headers: {} }];
    const handled = intake.handle({ topic, partition: 0, first: true, messages });
    await (getsThrough ? handled : eventually(() => expect(turnOf).toHaveBeenCalled()));
    return turnOf.mock.calls[0]![1];
  };
}

async function fourTimes(begin: () => Promise<unknown>) {
  return [await begin(), await begin(), await begin(), await begin()];
}

test('suspects a batch that two processes have begun and not got through', async () => {
  expect(await fourTimes(() => newProcess(false)('deaths'))).toEqual([false, false, true, true]);
});

test('does not suspect one that rebalances hand to the same process again', async () => {
  const begin = newProcess(false);
  expect(await fourTimes(() => begin('rebalances'))).toEqual([false, false, false, false]);
});

test('does not suspect one that was handled, and whose offset was never committed', async () => {
  expect(await fourTimes(() => newProcess(true)('uncommitted'))).toEqual([false, false, false, false]);
});
