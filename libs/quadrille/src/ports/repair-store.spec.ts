import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { type AdminFixture, DATABASES } from '../../../../test/library/support/admin-fixture.js';
import { eventually } from '../../../../test/support/eventually.js';
import type { RepairAction } from '../model/repairs/records.js';
import { dead, job, task } from './admin-store.fixture.js';
import type { AdminStore } from './admin-store.js';
import type { RepairStore } from './repair-store.js';

const HOUR = 3_600_000;

const by = (action: RepairAction) => ({ id: randomUUID(), action, who: 'ada', why: 'a bug' });

function request(n: number, sagaId: string) {
  const { message } = job(n);
  return { job: task(n, { sagaId, message: { ...message, topic: null } }), subject: 'Desk.cancel', messages: [] };
}

describe.each(Object.entries(DATABASES))('the repair store on %s', (_name, connect) => {
  let database: Awaited<ReturnType<typeof connect>>;
  let given: AdminFixture;
  let store: AdminStore;
  let repairs: RepairStore;

  beforeAll(async () => void (database = await connect()));
  afterAll(() => database.close());
  beforeEach(async () => {
    given = await database.fresh();
    ({ store, repairs } = given);
  });

  const statesOf = async (sagaId: string) =>
    (await store.sagaRows([sagaId], [])).get(sagaId)!.jobs.map(({ state }) => state);

  it('retries a dead letter in its turn, and lets the next job go when one is discarded', async () => {
    await given.jobs([dead(1, 'no'), dead(2, 'no'), job(3), dead(4, 'no', { kind: 'task', lane: null, sagaId: 'b' })]);
    const [first, second, alone] = await store.findDeadLetterIds({});

    expect((await repairs.retryDeadLetters([second, alone, '999'], by('retry'))).toSorted()).toEqual(
      [second, alone].toSorted(),
    );
    expect(await statesOf('a')).toEqual(['dead', 'held', 'held']);
    expect((await store.sagaRows(['b'], [])).get('b')!.jobs).toMatchObject([{ state: 'waiting', attempts: 0 }]);
    expect(await store.readDeadLetter(second)).toBeUndefined();

    expect(await repairs.discardDeadLetters([first, second], by('discard'))).toEqual([first]);
    expect(await statesOf('a')).toEqual(['waiting', 'held']);
    expect(await repairs.retryDeadLetters([first], by('retry'))).toEqual([]);
  });

  it('does not strand an event that is being stored behind a dead letter as that is discarded', async () => {
    await given.jobs([dead(1, 'no'), dead(2, 'no', { sagaId: 'b' })]);
    const ids = await store.findDeadLetterIds({});
    const commit = await given.beginStoring(job(3));
    const discarded = repairs.discardDeadLetters(ids, by('discard'));
    await eventually(async () => expect(await store.findDeadLetterIds({})).toEqual([ids[0]]));
    await commit();
    expect(await discarded).toHaveLength(2);
    expect(await statesOf('a')).toEqual(['waiting']);
  });

  it('shows a refused event, and discards no other', async () => {
    const [refused, behind] = [await given.emit('a'), await given.emit('a'), await given.emit('b')];
    await given.refuse(refused, 'too large');
    const listed = {
      ...{ id: refused, type: 'placed', topic: 'orders', key: 'a', bytes: 2 },
      ...{ error: 'too large', since: expect.any(Date), held: 1 },
    };
    expect(await store.listRefusedEvents()).toEqual([listed]);
    expect(await store.readRefusedEvent(refused)).toEqual({ ...listed, payload: '{}' });
    expect(await store.readRefusedEvent(behind)).toBeUndefined();
    expect(await repairs.discardRefusedEvent(behind, by('discard-refused'))).toBe(false);

    expect(await repairs.discardRefusedEvent(refused, by('discard-refused'))).toBe(true);
    expect(await repairs.discardRefusedEvent(refused, by('discard-refused'))).toBe(false);
    expect(await store.listRefusedEvents()).toEqual([]);
    expect((await store.sagaRows(['a'], [])).get('a')!.unpublished).toMatchObject([{ refusal: null }]);
  });

  it('queues jobs that are due at once, all or none', async () => {
    const replay = (n: number) => task(n, { kind: 'subscription', subscription: 'report' });
    await expect(
      repairs.replay([replay(1), task(2, { kind: 'no such kind' as never })], by('replay')),
    ).rejects.toThrow();
    await repairs.replay([], by('replay'));
    await repairs.replay([replay(3), replay(4)], by('replay'));
    const queued = { kind: 'subscription', subscription: 'report', state: 'waiting', dueAt: expect.any(Date) };
    expect((await store.sagaRows(['a'], [])).get('a')!.jobs).toMatchObject([
      { ...queued, eventId: 'event 3' },
      { ...queued, eventId: 'event 4' },
    ]);
  });

  it('records each job that it touched, and leaves unsettled the sagas that lost work', async () => {
    const subscription = { kind: 'subscription', subscription: 'report', lane: null, sagaId: 'c' } as const;
    await given.jobs([dead(1, 'no'), dead(2, 'no', { sagaId: 'b' }), dead(3, 'no', subscription)]);
    const discard = by('discard');
    await repairs.discardDeadLetters(await store.findDeadLetterIds({}), discard);
    await repairs.discardDeadLetters(['999'], by('discard'));

    expect(await repairs.list({}, 9)).toEqual([
      {
        ...{ ...discard, time: expect.any(Date), sagaIds: ['a', 'b', 'c'], subjects: ['placed'] },
        items: { done: 3, pending: 0, failed: 0, unknown: 0, withdrawn: 0 },
      },
    ]);
    expect(await repairs.list({ sagaId: 'z' }, 9)).toEqual([]);
    const [item] = await repairs.itemsOfSagas(['a']);
    expect(item).toMatchObject({ ...discard, kind: 'step', position: 'orders/0/1', unsettled: true });
    expect((await repairs.unsettledSagas()).toSorted()).toEqual(['a', 'b']);

    await given.jobs([dead(4, 'no', { sagaId: 'b' })]);
    const shown = (await repairs.itemsOfSagas(['a', 'b'])).map(({ seq }) => seq);
    await repairs.discardDeadLetters(await store.findDeadLetterIds({}), by('discard'));
    await repairs.settle(['a', 'b'], shown, by('settle'));
    expect(await repairs.unsettledSagas()).toEqual(['b']);
  });

  it('keeps the original of a correction, byte for byte', async () => {
    const { message } = job(1);
    const original = { ...message, value: Buffer.from([0xff, 0]), headers: { odd: 'a\0b' } };
    await given.jobs([dead(1, 'no', { message: original })]);
    const [id] = await store.findDeadLetterIds({});
    const repair = by('correct');
    expect(await repairs.correctDeadLetter(id, message, repair)).toBe(true);
    expect(await repairs.correctDeadLetter(id, original, by('correct'))).toBe(false);
    expect(await statesOf('a')).toEqual(['waiting']);
    expect(await repairs.itemsOfRepair(repair.id)).toMatchObject([
      { state: 'pending', messages: [{ value: '/wA=', headers: original.headers }, { value: btoa('{"n":1}') }] },
    ]);
  });

  it('stores a request once however often it is sent, and withdraws it', async () => {
    const [repair, requests] = [by('act'), [request(1, 'a'), request(2, 'b')]];
    const stored = await Promise.all([repairs.request(requests, repair), repairs.request(requests, repair)]);
    expect(stored.toSorted()).toEqual([0, 2]);
    expect(await repairs.request(requests, by('act'))).toBe(0);
    expect(await repairs.jobsOf(['a', 'b'])).toHaveLength(2);
    expect(await repairs.withdraw(repair.id, 'Oops.')).toBe(2);
    expect(await repairs.jobsOf(['a', 'b'])).toEqual([]);
    expect(await repairs.list({ id: repair.id }, 1)).toMatchObject([{ items: { withdrawn: 2, pending: 0 } }]);
  });

  it('fires only what a service has scheduled for later', async () => {
    const later = { after: HOUR, scheduleId: '' };
    await given.jobs([task(1, later), task(2, { ...later, attempts: 1, error: 'no' }), task(3, { after: HOUR })]);
    const ids = (await repairs.jobsOf(['a'])).map(({ id }) => id);
    expect(await repairs.fire(ids, by('fire'))).toBe(1);
    const isDue = (await repairs.jobsOf(['a'])).map(({ dueAt }) => +dueAt! < Date.now() + HOUR / 2);
    expect(isDue).toEqual([true, false, false]);
  });

  it('erases nothing of a saga that has a job which was not shown', async () => {
    await given.jobs([dead(1, 'no'), job(2), dead(3, 'no', { sagaId: 'b' })]);
    const ids = (await repairs.jobsOf(['a'])).map(({ id }) => id);
    expect(await repairs.erase('a', ids.slice(0, 1), by('erase'))).toBe(false);
    expect(await statesOf('a')).toEqual(['dead', 'held']);

    expect(await repairs.erase('a', ids, by('erase'), { state: 'pending' })).toBe(true);
    expect([await statesOf('a'), await statesOf('b')]).toEqual([[], ['dead']]);
    const [change] = await repairs.archiveChanges(new Date(0));
    expect(change).toMatchObject({ action: 'erase', sagaId: 'a', pending: true });
    await repairs.markDone([change.seq]);
    expect(await repairs.list({}, 9)).toMatchObject([{ items: { done: 3, pending: 0 } }]);
  });
});
