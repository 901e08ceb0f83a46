import { randomUUID } from 'node:crypto';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import pg from 'pg';
import { eventually } from '../../../../../../test/support/eventually.js';
import { createDatabase, uniqueName } from '../../../../../../test/support/servers.js';
import type { Changes } from '../../../model/changes.js';
import type { NewEvent } from '../../../model/events/write.js';
import type { Cursor, OutboxStore } from '../../../ports/outbox-store.js';
import { SCOPE } from '../../lending/statements.js';
import { saveBatch } from '../batches/save.js';
import { migrate } from '../migrate.js';
import { MIGRATIONS } from '../migrations.js';
import { outboxStore } from '../outbox/outbox-store.js';
import { forSchema, inSchema } from '../schema.js';
import { type Sql, sqlOn, sqlOnPool } from '../sql.js';
import { Routines } from '../transaction/routines.js';

const TIMEOUT = 30_000;

let database: string;
let pool: pg.Pool;
let sql: Sql;
let cleanUps: (() => unknown)[];

beforeEach(async () => {
  database = await createDatabase();
  pool = new pg.Pool({ connectionString: database });
  sql = sqlOnPool(pool, TIMEOUT);
  cleanUps = [() => pool.end()];
});

afterEach(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

async function connection(): Promise<Sql> {
  const client = await pool.connect();
  cleanUps.push(() => client.release(true));
  return sqlOn(client, TIMEOUT);
}

/** A relay on an old schema, with the grants of docs/library/production.md. `sent` gathers its statements. */
async function relayOn(version: number, schema: string): Promise<{ store: OutboxStore; sent: string[] }> {
  const [role, password] = [uniqueName(), randomUUID()];
  await sql(`CREATE ROLE ${role} LOGIN PASSWORD '${password}'; CREATE SCHEMA ${schema};
    GRANT USAGE ON SCHEMA ${schema} TO ${role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA ${schema} GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO ${role};
    CREATE TABLE ${schema}.migrations AS SELECT generate_series(1, ${version}) AS version;
    ${forSchema(MIGRATIONS.slice(0, version).join(''), schema)}`);
  const own = new pg.Pool({ connectionString: Object.assign(new URL(database), { username: role, password }).href });
  cleanUps.push(() => own.end());
  const sent: string[] = [];
  own.on('connect', (client) => {
    const query = client.query.bind(client);
    Object.assign(client, { query: (config: pg.QueryConfig) => (sent.push(config.text), query(config)) });
  });
  return { store: outboxStore(inSchema(own, schema), TIMEOUT), sent };
}

/** Emits an event, which the relay has to notice and publish. Resolves to the functions that it called. */
async function relayOne({ store, sent }: { store: OutboxStore; sent: string[] }, schema: string): Promise<string[]> {
  const { cursor } = await store.look();
  sent.length = 0;
  const id = randomUUID();
  await sql(`INSERT INTO ${schema}.outbox (size, shard, id, aggregatetype, aggregateid, type, payload, source, time)
    VALUES (2, 1, '${id}', 'topic', 'key', 'type', '{}', 'source', '2030-01-01Z')`);
  expect(await store.look(cursor)).toMatchObject({ emitted: true, paused: false, refusal: null, retries: [] });
  const from = new Map<number, Cursor | undefined>([[1, undefined]]);
  const batch = await store.withBatch(from, (rows) => Promise.resolve({ sent: rows, refused: [] }));
  expect(batch.sent).toEqual([
    {
      ...{ seq: expect.any(String), id, topic: 'topic', key: 'key', type: 'type', payload: '{}', source: 'source' },
      ...{ time: '2030-01-01T00:00:00.000Z', causationId: null, traceparent: null, tracestate: null, size: 2 },
      ...{ context: null, contentType: null },
    },
  ]);
  expect(await sql(`SELECT FROM ${schema}.outbox`)).toEqual([]);
  return sent.join().match(/(?<=FROM "?\w+"?\.)\w+(?=\()/g) ?? [];
}

const RELAY_FUNCTIONS = ['outbox_news', 'lock_shards', 'take_events'];

it.each([
  [1, 'quadrille'],
  [2, 'other'],
])('relays from version %i of the schema %s, and calls the functions once they exist', async (version, schema) => {
  const relay = await relayOn(version, schema);
  expect(await relayOne(relay, schema)).toEqual([]);
  await migrate(inSchema(pool, schema));
  expect(await relayOne(relay, schema)).toEqual(RELAY_FUNCTIONS);
});

it.each([
  ['are gone', 'DROP FUNCTION quadrille.outbox_news'],
  ['are not for its role', 'REVOKE EXECUTE ON FUNCTION quadrille.outbox_news FROM PUBLIC'],
])('relays without the functions when they %s', async (_, change) => {
  const relay = await relayOn(MIGRATIONS.length, 'quadrille');
  expect(await relayOne(relay, 'quadrille')).toEqual(RELAY_FUNCTIONS);
  await sql(change);
  await expect(relay.store.look()).rejects.toThrow('outbox_news');
  expect(await relayOne(relay, 'quadrille')).toEqual([]);
});

it.each<[string, Changes, object[]]>([
  ['finishes', { finishedJobs: ['1'] }, []],
  ['updates', { jobUpdates: [{ seq: '1', state: 'dead' }] }, [{ state: 'dead' }]],
])('%s a job whose lease is being renewed', async (_, changes, left) => {
  await migrate(pool);
  await sql(`INSERT INTO quadrille.jobs (kind, state, due_at, saga_id, position, headers)
    VALUES ('task', 'running', now(), 'a', 1, '{}')`);
  const renewing = await connection();
  await renewing(`BEGIN; SELECT quadrille.renew_leases('{1}', 1000)`);
  const saved = saveBatch(sql, changes);
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  await eventually(async () => expect(await sql(waiting)).toHaveLength(1));
  await renewing('COMMIT');
  await saved;
  expect(await sql('SELECT state FROM quadrille.jobs')).toEqual(left);
});

it("saves nulls as nulls, and leaves the connection's settings as they were", async () => {
  await migrate(pool);
  const own = await connection();
  await own('BEGIN; SET LOCAL array_nulls = off');
  const settings = await own('SELECT name, setting FROM pg_settings');
  const event = { definition: { topic: 't', type: 't' }, key: 'k', json: '{}', bytes: 2, origin: { source: 's' } };
  await saveBatch(own, { events: [{ ...event, id: randomUUID() } as NewEvent] });
  expect(await own('SELECT causationid, traceparent, tracestate FROM quadrille.outbox')).toEqual([
    { causationid: null, traceparent: null, tracestate: null },
  ]);
  expect(await own('SELECT name, setting FROM pg_settings')).toEqual(settings);
});

it("takes no function of any service's schema for a routine that changes a handler's settings", async () => {
  await migrate(pool);
  await migrate(inSchema(pool, 'other'));
  await sql(
    `CREATE FUNCTION set_tenant() RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.tenant', 'a', true) $$`,
  );
  const routines = new Routines();
  await routines.refresh(sql, 'changed');
  expect(routines.scopeOf('SELECT lock_shards, save_batch FROM orders')).toBe(SCOPE.none);
  expect(routines.scopeOf('SELECT set_tenant()')).toBe(SCOPE.transaction);
});
