// Work is measured by what Postgres counts, since time depends on the machine.
import { findTroubledSagas, readTimelines, type RecordedEvent } from 'quadrille/history';
import { joinManifests } from 'quadrille/manifests';
import * as operations from 'quadrille/operations';
import { migrationSql } from '../../libs/quadrille/src/drivers/postgres/migrate.js';
import { eventually } from '../support/eventually.js';
import { createDatabase, kafkaForTest, postgresUrl } from '../support/servers.js';
import { query } from './support/operator.js';
import { range } from './support/rig.js';

const MANY = 30_000;
/** Rows and index entries that an operation may read for each stored one. A quadratic one reads thousands. */
const READS_EACH = 20;

const choreography = joinManifests([
  {
    service: 'dancer',
    sagas: [],
    events: [{ type: 'moved', topic: 'left' }],
    handlers: [{ kind: 'step', name: 'Steps.move', on: ['moved'], emits: [], fails: [], schedules: [], follows: [] }],
  },
]);

const jobs = (state: string, key: string, count: number) => `
  INSERT INTO quadrille.jobs (kind, state, saga_id, lane, type, topic, position, headers, error, failed_at)
  SELECT 'step', '${state}', ${key}, 'left', 'moved', 'left', '${state} ' || n, '{}',
    CASE WHEN '${state}' = 'dead' THEN 'No stock of ' || n END, now() FROM generate_series(1, ${count}) AS n;`;

/** Statistics are either from when the tables were empty, or up to date. Each misleads the planner in its own way. */
async function filled(rows: string, statistics: string) {
  const database = await createDatabase();
  const still = ['jobs', 'outbox', 'refusals'].map(
    (name) => `ALTER TABLE quadrille.${name} SET (autovacuum_enabled = off);`,
  );
  const analyze = 'ANALYZE quadrille.jobs, quadrille.outbox, quadrille.refusals;';
  const register = `INSERT INTO quadrille.services (name, relay, groups) VALUES ('dancer', 'worker', '[]');`;
  const filling = statistics === 'stale' ? analyze + rows : rows + analyze;
  await query(database, [migrationSql(), ...still, register, filling].join('\n'));

  // A session reports its counts as it ends.
  const reads = async () => {
    const sessions = `SELECT FROM pg_stat_activity WHERE datname = '${new URL(database).pathname.slice(1)}'`;
    await eventually(async () => expect(await query(postgresUrl(), sessions)).toEqual([]));
    const [{ total }] = await query(
      database,
      `SELECT (SELECT sum(seq_tup_read) FROM pg_stat_user_tables) + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes) AS total`,
    );
    return Number(total);
  };
  async function linearly<T>(operation: (system: operations.System) => Promise<T>) {
    const before = await reads();
    const system = operations.openSystem({ databases: { dancer: database }, kafka: kafkaForTest() });
    const result = await operation(system).finally(() => system.close());
    const read = (await reads()) - before;
    expect(read).toBeGreaterThan(0);
    expect(read).toBeLessThan(MANY * READS_EACH);
    return result;
  }
  return { database, linearly };
}

const states = (database: string) =>
  query(database, 'SELECT state, count(*)::int FROM quadrille.jobs GROUP BY 1 ORDER BY 1');
const all = (system: operations.System) => operations.findDeadLetterIds(system, {});

describe.each(['stale', 'fresh'])('with %s statistics', (statistics) => {
  const underOneKey = jobs('dead', `'one'`, MANY) + jobs('held', `'one'`, 300);

  test('lists and groups 30,000 dead letters of one key, and counts what is held behind them once', async () => {
    const { linearly } = await filled(underOneKey, statistics);
    const groups = await linearly((system) => operations.listFailureGroups(system));
    expect(groups).toMatchObject({ items: [{ dead: MANY, held: 300 }], errors: [] });
    const { items, total } = await linearly((system) =>
      operations.listDeadLetters(system, groups.items[0] && { cause: groups.items[0].cause }, 10_000),
    );
    expect([total, items.map(({ held }) => held)]).toEqual([MANY, range(10_000).map((n) => MANY + 299 - n)]);
    expect(await linearly((system) => operations.readDeadLetter(system, 'dancer:1'))).toMatchObject({
      held: MANY + 299,
    });
  });

  test('traces a key with 30,000 dead letters among 500 others, and takes none of its events for handled', async () => {
    const { linearly } = await filled(underOneKey, statistics);
    const events = range(MANY).map((n): RecordedEvent => ({
      ...{
        id: `${n}`,
        type: 'moved',
        source: 'partner',
        time: new Date(),
        causationId: null,
        topic: 'left',
        key: 'one',
      },
      ...{ position: `dead ${n + 1}`, traceparent: null, payload: '{}', readable: true, masked: false },
    }));
    const sagas = new Map([['one', events], ...range(500).map((n): [string, RecordedEvent[]] => [`other ${n}`, []])]);
    const [timeline] = await linearly((system) => readTimelines(system, sagas, { choreography }));
    expect(timeline!.summary).toContain('with 300 events held behind it');
    expect(timeline!.entries.filter(({ reactions }) => reactions[0]?.state === 'dead')).toHaveLength(MANY);
  });

  test('discards 30,000 dead letters of one key', async () => {
    const { database, linearly } = await filled(underOneKey, statistics);
    expect(await linearly(async (system) => operations.discardDeadLetters(system, await all(system)))).toHaveLength(
      MANY,
    );
    expect(await states(database)).toEqual([
      { state: 'held', count: 299 },
      { state: 'waiting', count: 1 },
    ]);
  });

  test('retries 30,000 dead letters of one key', async () => {
    const { database, linearly } = await filled(underOneKey, statistics);
    expect(await linearly(async (system) => operations.retryDeadLetters(system, await all(system)))).toHaveLength(MANY);
    expect(await states(database)).toEqual([
      { state: 'held', count: MANY + 299 },
      { state: 'waiting', count: 1 },
    ]);
  });

  test('lists, groups and retries the dead letters of 30,000 keys, in few transactions', async () => {
    const { database, linearly } = await filled(jobs('dead', 'n', MANY), statistics);
    expect((await linearly((system) => operations.listFailureGroups(system))).items).toMatchObject([
      { dead: MANY, held: 0 },
    ]);
    expect((await linearly((system) => operations.listDeadLetters(system, {}, MANY))).items).toHaveLength(MANY);
    expect(await linearly((system) => findTroubledSagas(system, 0))).toHaveLength(MANY);
    await linearly(async (system) => operations.retryDeadLetters(system, await all(system)));
    expect(await states(database)).toEqual([{ state: 'waiting', count: MANY }]);
    const [{ transactions }] = await query(
      database,
      'SELECT count(DISTINCT xmin::text)::int AS transactions FROM quadrille.jobs',
    );
    expect(transactions).toBeLessThan(MANY / 100);
  });

  test('lists, counts and traces the refused events of 30,000 keys', async () => {
    const { linearly } = await filled(
      `INSERT INTO quadrille.outbox (size, shard, id, aggregatetype, aggregateid, type, payload, source)
       SELECT 2, n % 4, gen_random_uuid(), 'left', n, 'moved', '{}', 'dancer' FROM generate_series(1, ${MANY}) AS n;
       INSERT INTO quadrille.refusals (topic, key, shard, event_id, error, retry_at)
       SELECT aggregatetype, aggregateid, shard, id, 'No such topic', now() FROM quadrille.outbox;`,
      statistics,
    );
    expect(await linearly((system) => operations.listRefusedEvents(system))).toHaveLength(MANY);
    expect((await linearly(operations.statusOf)).services).toMatchObject([{ outbox: { refused: MANY } }]);
    const sagas = new Map(range(500).map((n) => [`${n + 1}`, []]));
    const timelines = await linearly((system) => readTimelines(system, sagas, { choreography }));
    expect(timelines.filter(({ summary }) => summary.includes('No such topic'))).toHaveLength(500);
  });
});
