import type { StepContext } from 'quadrille';
import { eventually } from '../support/eventually.js';
import { amongGoodOnes, once } from './support/crowd.js';
import { Moved, Note, note, step } from './support/program.js';
import { cloudEvent, range, scenario } from './support/rig.js';

describe("a handler's own error that looks like an outage makes a dead letter", () => {
  const query = (text: string, values?: unknown[]) => (tx: StepContext) => tx.manager.query(text, values);
  const raise = (code: string) => query(`DO $$ BEGIN RAISE 'raised' USING ERRCODE = '${code}'; END $$`);
  const mistakes: Record<string, [(tx: StepContext) => Promise<unknown>, RegExp]> = {
    'a missing parameter': [query('SELECT $1::int, $2::int', [1]), /bind message supplies 1 parameters/],
    'too many parameters': [
      query(`INSERT INTO notes (n) VALUES ${range(70_000).map((n) => `($${n + 1})`)}`, range(70_000)),
      /bind message/,
    ],
    temp_file_limit: [
      query('SET LOCAL temp_file_limit = 0; SET LOCAL work_mem = 64; SELECT generate_series(1, 1e5) ORDER BY 1'),
      /temp_file_limit/,
    ],
    "another server's failure": [raise('08006'), /raised/],
    'a statement that always runs out of memory': [raise('53200'), /raised/],
    'a transaction made read-only': [query('SET TRANSACTION READ ONLY'), /read-only transaction/],
    'a statement that always loses its connection': [
      query('SELECT pg_terminate_backend(pg_backend_pid())'),
      /terminat/,
    ],
  };
  for (const [name, [mistake, expected]] of Object.entries(mistakes)) {
    scenario(name, async (rig) => {
      const { notes, error } = await amongGoodOnes(rig, (_, tx) => mistake(tx), { entities: [Note] });
      expect([notes, error]).toEqual([[], expect.stringMatching(expected)]);
    });
  }
});

scenario('tries a new connection at once when the pooled ones have turned read-only', async (rig) => {
  const handlers = [step({ on: Moved, retry: once }, note)];
  // Nothing else would ever close them.
  const { dataSource } = await rig.start({ handlers, relay: 'worker', orm: { extra: { idleTimeoutMillis: 0 } } });
  const runners = range(10).map(() => dataSource.createQueryRunner());
  await Promise.all(runners.map((runner) => runner.query('SET default_transaction_read_only = on')));
  let used = 0;
  const { master: pool } = dataSource.driver as any;
  const stale = new Set(await Promise.all(runners.map((runner) => runner.connect())));
  for (const client of stale) {
    const query = client.query.bind(client);
    client.query = (config: any, ...rest: unknown[]) => (
      config.text?.includes('try_lock_sagas') && used++,
      query(config, ...rest)
    );
  }
  await Promise.all(runners.map((runner) => runner.release()));
  expect(pool.totalCount).toBe(10);

  await rig.publish([cloudEvent(Moved, { key: 'a' })]);
  await rig.consumed('left');
  expect(await rig.notes('a')).toEqual(['note 0']);
  // One more may have been lent to a poll at that moment.
  expect(used).toBeLessThanOrEqual(2);
});

scenario(
  "gives a request on a read-only connection Postgres's code for that, and the next one a new connection",
  async (rig) => {
    const { dataSource, outbox } = await rig.start({ relay: 'worker', orm: { poolSize: 1 } });
    const request = () => outbox.transaction('a', (tx) => note({ key: 'a', n: 0 }, tx));
    // A poll of the service's own may come upon the connection first, and replace it.
    await eventually(async () => {
      await dataSource.query('SET default_transaction_read_only = on');
      await expect(request()).rejects.toMatchObject({ code: '25006' });
    });
    await request();
  },
);
