import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import pg from 'pg';
import { QueryRunnerAlreadyReleasedError, QueryRunnerProviderAlreadyReleasedError } from 'typeorm';
import { createDatabase } from '../../../../test/support/servers.js';
import { openDatabase } from './database.js';
import { isOutage } from './errors.js';

test('takes both of the errors that TypeORM gives for a lost connection as an outage', () => {
  const errors = [
    new QueryRunnerAlreadyReleasedError(),
    new QueryRunnerProviderAlreadyReleasedError(),
    new Error('No.'),
  ];
  expect(errors.map(isOutage)).toEqual([true, true, false]);
});

test('waits at start-up for as long as the database is read-only', async () => {
  const url = await createDatabase();
  const admin = new pg.Client(url);
  await admin.connect();
  const alter = (change: string) => admin.query(`ALTER DATABASE ${new URL(url).pathname.slice(1)} ${change}`);
  await (await openDatabase({ type: 'postgres', url })).destroy();
  await alter('SET default_transaction_read_only = on');

  const waiting = Promise.withResolvers<unknown>();
  const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(waiting.resolve);
  const opening = openDatabase({ type: 'postgres', url });
  expect(await Promise.race([waiting.promise, opening.then(() => 'opened')])).toBe(
    'Waiting for Postgres: it is read-only',
  );
  await alter('RESET ALL');
  await Promise.all([(await opening).destroy(), admin.end()]);
  warn.mockRestore();
});

describe('on Postgres', () => {
  let database: Awaited<ReturnType<typeof openDatabase>>;
  beforeAll(async () => {
    database = await openDatabase({ type: 'postgres', url: await createDatabase(), poolSize: 1 });
  });
  afterAll(() => database.destroy());

  test.each([
    ['SELECT $1::int, $2::int', [1], '08P01'],
    [`SET LOCAL temp_file_limit = 0; SET LOCAL work_mem = 64; SELECT generate_series(1, 1e5) ORDER BY 1`, [], '53400'],
  ])('does not take a statement that can never work for an outage: %s', async (text, values, code) => {
    const error = await database.query(text, values).catch((error: unknown) => error);
    expect([error.code, isOutage(error)]).toEqual([code, false]);
  });

  test('gives the next request a new connection when one has turned read-only', async () => {
    await database.query('SET default_transaction_read_only = on');
    const write = () => database.transaction((manager) => manager.query('CREATE TABLE written ()'));
    expect(isOutage(await write().catch((error: unknown) => error))).toBe(true);
    await write();
  });
});
