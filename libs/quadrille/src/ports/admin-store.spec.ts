import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { type AdminFixture, DATABASES } from '../../../../test/library/support/admin-fixture.js';
import { suite } from '../../../../test/support/dialect.js';
import { eventually } from '../../../../test/support/eventually.js';
import { dead, job, task } from './admin-store.fixture.js';
import type { AdminStore } from './admin-store.js';

const onPostgres = (name: string, test: () => Promise<void>) => suite.dialect === 'postgres' && it(name, test);

const HOUR = 3_600_000;
const GROUPS = [{ name: 'order', topics: ['orders'] }];

describe.each(Object.entries(DATABASES))('the admin store on %s', (_name, connect) => {
  let database: Awaited<ReturnType<typeof connect>>;
  let given: AdminFixture;
  let store: AdminStore;

  beforeAll(async () => void (database = await connect()));
  afterAll(() => database.close());
  beforeEach(async () => {
    given = await database.fresh();
    store = given.store;
  });

  it("gives a service's registration, and never another's", async () => {
    expect(await store.findRegistration('order')).toBeUndefined();
    await expect(store.registration('order')).rejects.toThrow('order has never started on it');
    await expect(store.status('order')).rejects.toThrow('order has never started on it');

    const registration = { relay: 'worker', groups: GROUPS, prefix: 'shop.' } as const;
    await given.register('order', registration);
    expect(await store.findRegistration('order')).toEqual(registration);
    expect(await store.registration('order')).toEqual(registration);
    await expect(store.findRegistration('stock')).rejects.toThrow('it belongs to order');
  });

  it('rejects where there are no tables, and makes none', async () => {
    const bare = database.bare();
    await expect(bare.findRegistration('order')).rejects.toThrow(/^it has no .* yet$/);
    await expect(bare.assertReachable()).rejects.toThrow();
    await expect(store.assertReachable()).resolves.toBeUndefined();
  });

  it('counts jobs by state, and the outbox', async () => {
    await given.register('order', { relay: 'embedded', groups: GROUPS, prefix: '' });
    expect((await store.status('order')).outbox).toEqual({ events: 0, age: null, refused: 0 });

    await given.jobs([dead(1, 'no'), job(2), job(3), task(4), task(5, { after: HOUR })]);
    await given.jobs([task(6, { after: HOUR, attempts: 1, error: 'not yet' })]);
    await given.refuse(await given.emit('a', HOUR), 'too large');
    await given.emit('a');
    const status = await store.status('order');
    expect(status).toEqual({
      ...{ service: 'order', relay: 'embedded', groups: GROUPS, prefix: '', pausedUntil: null },
      ...{ heartbeats: [], slotActive: null },
      outbox: { events: 2, age: expect.any(Number), refused: 1 },
      jobs: { scheduled: 1, due: 1, retrying: 1, held: 2, dead: 1 },
    });
    expect(Math.floor(status.outbox!.age! / HOUR)).toBe(1);
  });

  onPostgres('leaves out the outbox if Debezium publishes it', async () => {
    await given.emit('a');
    await given.register('order', { relay: 'debezium', groups: GROUPS, prefix: '' });
    expect((await store.status('order')).outbox).toBeNull();
    expect((await store.sagaRows(['a'], [])).get('a')!.unpublished).toEqual([]);
  });

  it('lists, filters and reads dead letters, with what is held behind each', async () => {
    await given.jobs([dead(1, 'Out of Stock'), job(2), dead(3, '100% wrong'), job(4, { lane: 'payments' })]);
    await given.jobs([dead(5, 'out of stock', { sagaId: 'b', type: 'paid' })]);
    const [first, second, third, ...others] = await store.findDeadLetterIds({});
    expect(others).toEqual([]);

    const listed = {
      ...{ id: first, kind: 'step', sagaId: 'a', type: 'placed', topic: 'orders', subscription: null },
      ...{ attempts: 3, error: 'Out of Stock', failedAt: expect.any(Date), held: 2 },
    };
    expect(await store.listDeadLetters({}, 2)).toEqual({
      items: [listed, expect.objectContaining({ id: second, held: 0 })],
      total: 3,
    });
    expect(await store.listDeadLetters({ ids: [] }, 2)).toEqual({ items: [], total: 0 });
    expect(await store.findDeadLetterIds({ error: 'OF STOCK' })).toEqual([first, third]);
    expect(await store.findDeadLetterIds({ error: '%' })).toEqual([second]);
    expect(await store.findDeadLetterIds({ error: 'stock', sagaId: 'a' })).toEqual([first]);
    expect(await store.findDeadLetterIds({ type: 'paid', ids: [second, third] })).toEqual([third]);

    expect(await store.readDeadLetter(first)).toEqual({
      ...listed,
      ...{ position: 'orders/0/1', headers: { ce_id: 'event 1' }, stack: expect.stringContaining('Out of Stock') },
      ...{ key: Buffer.from('a'), payload: Buffer.from('{"n":1}') },
      behind: [
        { type: 'placed', position: 'orders/0/2', dead: false },
        { type: 'placed', position: 'orders/0/3', dead: true },
      ],
    });
    expect(await store.readDeadLetter('999')).toBeUndefined();
  });

  it('groups failures that differ only in ids, numbers and addresses, and counts each held job once', async () => {
    const failure = (n: number) => `No order ${randomUUID()} of ${n} items for user${n}@example.com`;
    const oldest = failure(1);
    await given.jobs([dead(1, oldest), job(2), dead(3, failure(3)), job(4)]);
    await given.jobs([job(5, { sagaId: 'b', state: 'waiting', after: HOUR, attempts: 1, error: failure(5) })]);
    await given.jobs([dead(6, failure(6), { sagaId: 'c', type: 'paid' }), dead(7, 'Other', { sagaId: 'd' }), task(8)]);

    const groups = await store.failureGroups();
    expect(groups).toMatchObject([
      { kind: 'step', type: 'placed', error: oldest, payload: Buffer.from('{"n":1}'), dead: 2, retrying: 1, held: 2 },
      { type: 'paid', dead: 1, retrying: 0, held: 0 },
      { error: 'Other', dead: 1 },
    ]);
    expect(groups[0].lastFailedAt.getTime()).toBeGreaterThanOrEqual(groups[0].firstFailedAt.getTime());
    expect(await store.findDeadLetterIds({ cause: groups[0].cause })).toEqual(
      await store.findDeadLetterIds({ sagaId: 'a' }),
    );
  });

  it('keeps apart failures that name different things, whatever their ids and times look like', async () => {
    const alike = [
      ['Violates "limit_v1" at 7', 'Violates "limit_v1" at -1,200.50'],
      ['Violates "limit_v2" at 7'],
      ['Violates "address_v2" at 7'],
      ['Violates "address2" at 7'],
      ['Violates "limitV2" at 7'],
      ['Violates "orders_2030_pkey" at 7'],
      ['Violates "stock_2030_pkey" at 7'],
      ['No ch_3MqLiJ2eZvKYlo2C', 'No ch_abc123', 'No ch_xyz789', 'No ch_42', 'No ch_01HZX4K8Q9', 'No ch_face1234'],
      ['No order9 after 1ms', 'No order1234 after 20.5s'],
      ['Seat 12A of LH400 is taken', 'Seat C7 of U28431 is taken'],
      [
        'Late at 2030-01-02T03:04:05.678Z',
        'Late at 2030-11-12 13:14:15+01:00',
        'Late at Wed Jan 02 2030 03:04:05',
        'Late at 1/2/2030, 3:04:05 PM',
      ],
    ];
    await given.jobs(alike.flat().map((error, n) => dead(n, error, { sagaId: String(n) })));
    expect((await store.failureGroups()).map(({ error, dead }) => [error, dead])).toEqual(
      alike.map((errors) => [errors[0], errors.length]),
    );
  });

  it('is paused until the last pause ends, and revives none', async () => {
    await given.register('order', { relay: 'embedded', groups: GROUPS, prefix: '' });
    const pausedUntil = async () => (await store.status('order')).pausedUntil;
    const [short, long, expired] = [randomUUID(), randomUUID(), randomUUID()];
    await store.startPause(expired, 1);
    await eventually(async () => expect(await pausedUntil()).toBeNull());
    expect(await store.extendPause(expired, HOUR)).toBeUndefined();
    expect(await store.endPauses()).toBe(false);

    await store.startPause(short, HOUR);
    await store.startPause(long, HOUR);
    const end = await store.extendPause(long, 2 * HOUR);
    expect(await pausedUntil()).toEqual(end);
    expect(await store.endPauses(long)).toBe(true);
    expect(await store.extendPause(long, HOUR)).toBeUndefined();
    expect(Math.round((end!.getTime() - (await pausedUntil())!.getTime()) / HOUR)).toBe(1);
    expect(await store.endPauses()).toBe(true);
    expect(await pausedUntil()).toBeNull();
  });

  it('tells which shards a relay is publishing from', async () => {
    const finish = await given.beginPublishing(2);
    expect(await store.busyShards([0, 1, 2, 3])).toEqual([2]);
    expect(await store.busyShards([0, 1])).toEqual([]);
    await finish();
    expect(await store.busyShards([0, 1, 2, 3])).toEqual([]);
  });

  it('gives all that the service knows of each saga', async () => {
    const [read, unread] = [1, 9].map((n) => ({
      id: `event ${n}`,
      source: 'shop',
      key: 'a',
      position: `orders/0/${n}`,
    }));
    await given.jobs([dead(1, 'no'), job(2), task(3, { sagaId: 'other' })]);
    await given.receive(read);
    await given.mark('a', { done: ['placed'], undone: ['paid'] });
    await given.refuse(await given.emit('a'), 'too large');

    const rows = await store.sagaRows(['a', 'unknown'], [read, unread]);
    const time = expect.any(Date);
    expect([...rows.keys()]).toEqual(['a', 'unknown']);
    expect(rows.get('a')).toEqual({
      jobs: [
        {
          ...{ id: expect.stringMatching(/^\d+$/), kind: 'step', state: 'dead', type: 'placed', subscription: null },
          ...{ position: 'orders/0/1', eventId: 'event 1', payload: Buffer.from('{"n":1}') },
          ...{ attempts: 3, error: 'no', createdAt: time, dueAt: null },
          ...{ sagaId: 'a', topic: 'orders', headers: { ce_id: 'event 1' } },
        },
        expect.objectContaining({ state: 'held', error: null, payload: null }),
      ],
      unpublished: [{ type: 'placed', time, refusal: 'too large' }],
      received: new Map([['orders/0/1', time]]),
      ...{ held: 1, joins: [], done: ['placed'], undone: ['paid'], remembersFrom: time },
    });
    expect(rows.get('unknown')).toMatchObject({ jobs: [], held: 0, unpublished: [], done: [], remembersFrom: time });
  });

  it("limits a saga's jobs, but leaves out no dead letter for a held job, nor a job of a given event", async () => {
    await given.jobs([...Array.from({ length: 300 }, (_, n) => job(n)), dead(300, 'no')]);
    const events = [
      { id: 'unknown', source: 'shop', key: 'a', position: 'orders/0/250' },
      { id: 'event 260', source: 'shop', key: 'a', position: 'published/again/elsewhere' },
    ];
    const { jobs, held } = (await store.sagaRows(['a'], events)).get('a')!;
    expect([jobs.length, held]).toEqual([202, 300]);
    expect(jobs.slice(-3).map(({ eventId }) => eventId)).toEqual(['event 250', 'event 260', 'event 300']);
  });

  it('finds the sagas with a dead letter or a long unpublished event', async () => {
    await given.jobs([dead(1, 'no'), dead(2, 'no'), task(3, { sagaId: 'fine' })]);
    await given.emit('late', 2 * HOUR);
    await given.emit('recent');
    expect((await store.troubledSagas(HOUR)).toSorted()).toEqual(['a', 'late']);
  });
});
