import { describe, expect, it, jest } from '@jest/globals';
import { eventually } from '../../../../test/support/eventually.js';
import type { Mark } from '../model/marks.js';
import { SHARDS } from '../model/shards.js';
import type { HandlerSession, SessionOwner } from './saga-store.js';
import { currentSession } from './session-scope.js';
import { event, job, NO_LIMITS, onEachStore, queryOf, START } from './store.fixture.js';

const KEY = { id: '1', source: 'shop' };
const DELIVERY = { ...KEY, sagaId: 'a', lane: 'orders' };

function mark(fields: Partial<Mark> = {}): Mark {
  return { sagaId: 'a', saga: 'checkout', done: [], undone: [], ended: false, ...fields };
}

function owner() {
  const add = jest.fn<SessionOwner['add']>();
  return { handler: 'Stock.reserve', sagaId: 'a', checkpoint: () => () => undefined, add, report() {} };
}

onEachStore('the saga store', (given) => {
  async function busyOf(...sagaIds: string[]) {
    const transaction = await given.open();
    const { busy } = await transaction.tryLock(sagaIds, NO_LIMITS);
    await transaction.rollBack();
    return [...busy];
  }

  async function outbox() {
    const from = new Map(SHARDS.map((shard) => [shard, undefined]));
    const { sent } = await given.store.outbox.withBatch(from, async (rows) => ({ sent: rows, refused: [] }));
    return sent.map(({ id }) => id);
  }

  describe('locks', () => {
    it('takes those that are free, and names the others', async () => {
      await given.locked('a', 'c');
      const { busy } = await (await given.open()).tryLock(['a', 'b', 'c', 'd'], NO_LIMITS);
      expect(busy).toEqual(new Set(['a', 'c']));
      expect(await busyOf('b', 'd', 'e')).toEqual(['b', 'd']);
    });

    it.each(['commit', 'rollBack', 'abandon'] as const)('frees them on %s', async (end) => {
      await (await given.locked('a'))[end]();
      await eventually(async () => expect(await busyOf('a')).toEqual([]));
    });

    it("tells the time by the database's clock", async () => {
      await given.advance(1500);
      expect((await (await given.open()).tryLock(['a'], NO_LIMITS)).now.getTime()).toBe(START + 1500);
      expect((await (await given.open()).lock('b', NO_LIMITS)).now.getTime()).toBe(START + 1500);
    });

    it('waits for one, and then sees what its holder committed', async () => {
      const [holder, waiter] = [await given.locked('a'), await given.open()];
      const loaded = waiter.lock('a', NO_LIMITS, queryOf({ marksOf: ['a'] }));
      await holder.commit({ marks: [mark()] });
      expect(await loaded).toMatchObject({ busy: new Set(), rows: { marks: [mark()] } });
      expect(await busyOf('a')).toEqual(['a']);
    });

    it('gives up waiting when told to, and leaves the lock to its holder', async () => {
      const [holder, waiter] = [await given.locked('a'), await given.open()];
      expect((await waiter.lock('a', NO_LIMITS, undefined, 20)).busy).toEqual(new Set(['a']));
      await waiter.rollBack();
      expect(await busyOf('a')).toEqual(['a']);
      await holder.commit();
      expect(await busyOf('a')).toEqual([]);
    });

    it('ends the transaction of a process that has gone quiet', async () => {
      const frozen = await given.open();
      await frozen.tryLock(['a'], { ...NO_LIMITS, idleTimeout: 50 });
      await (await given.open()).lock('a', NO_LIMITS);
      await expect(frozen.commit()).rejects.toThrow();
      expect(await frozen.rollBack(new Error('too late'))).toBe('lost');
    });
  });

  describe('transactions', () => {
    const changes = () => ({ received: [KEY], marks: [mark()], events: [event('a', 1)], newJobs: [job('due')] });
    const stored = async () => {
      const { deliveries, marks } = await given.load({ deliveries: [DELIVERY], marksOf: ['a'] });
      return [deliveries, marks, await outbox(), await given.claim()].map(({ length }) => length);
    };

    it('shows everything after the commit', async () => {
      await (await given.locked('a')).commit(changes());
      expect(await stored()).toEqual([1, 1, 1, 1]);
    });

    it('keeps nothing of a commit of which one part fails', async () => {
      await given.save({ received: [KEY] });
      const transaction = await given.locked('a');
      await expect(transaction.commit(changes())).rejects.toThrow();
      expect(await transaction.rollBack()).toBe('failed');
      expect(await stored()).toEqual([1, 0, 0, 0]);
    });

    it("takes a handler's error for no fault of the database", async () => {
      const transaction = await given.locked('a');
      expect(await transaction.rollBack(Object.assign(new Error('refused'), { code: 'ECONNREFUSED' }))).toBe('failed');
    });

    it('commits nothing once abandoned', async () => {
      const transaction = await given.locked('a');
      transaction.abandon();
      await expect(transaction.commit(changes())).rejects.toThrow();
      expect(await transaction.rollBack()).toBe('lost');
      expect(await stored()).toEqual([0, 0, 0, 0]);
    });

    it('stores started tasks as claimed, so that they outlast an unscheduling and fall due with their lease', async () => {
      const key = { sagaId: 'a', type: 'placed', scheduleId: '' };
      const jobs = [job('first', { ...key, kind: 'task' }), job('second', { kind: 'task' })];
      const { started } = await (await given.locked('a')).commit({ startedTasks: { jobs, lease: 500 } });
      await given.save({ unscheduled: [key] });
      await given.advance(499);
      expect(await given.claim()).toEqual([]);
      await given.advance(1);
      expect(await given.claim()).toMatchObject(
        jobs.map(({ message }, at) => ({ ...message, seq: started[at], kind: 'task', crashes: 1, repeated: true })),
      );
    });

    it('lets only one of two transactions receive an event, although they hold different sagas', async () => {
      const both = [await given.locked('a'), await given.locked('b')];
      const results = await Promise.allSettled(both.map((one) => one.commit({ received: [KEY] })));
      expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    });
  });

  describe('load and save', () => {
    it('gives empty lists for what is not asked for, or not there', async () => {
      const nothing = { deliveries: [], jobs: [], marks: [], log: [] };
      expect(await given.load({})).toEqual(nothing);
      expect(await given.load({ deliveries: [DELIVERY], jobs: ['1'], marksOf: ['a'], logOf: ['a'] })).toEqual(nothing);
    });

    it('knows an event by its id and source together', async () => {
      await given.save({ received: [KEY] });
      const deliveries = [{ ...DELIVERY, id: '2' }, { ...DELIVERY, source: 'other' }, DELIVERY];
      expect((await given.load({ deliveries })).deliveries).toEqual([{ index: 2, seen: true, held: false }]);
    });

    it.each(['waiting', 'held', 'dead'] as const)('holds only the lane of a job that is %s', async (state) => {
      await given.save({ newJobs: [job('in lane', { state, lane: 'orders' }), job('in none')] });
      const deliveries = [
        { ...DELIVERY, lane: 'audits' },
        { ...DELIVERY, lane: null },
        { ...DELIVERY, sagaId: '0' },
      ];
      const rows = await given.load({ deliveries: [...deliveries, DELIVERY] });
      expect(rows.deliveries).toEqual([{ index: 3, seen: false, held: true }]);
    });

    it('gives the state of each job that still exists', async () => {
      await given.save({ newJobs: [job('stays'), job('dies'), job('ends')] });
      const [stays, dies, ends] = (await given.claim()).map(({ seq }) => seq);
      await given.save({ jobUpdates: [{ seq: dies, state: 'dead' }], finishedJobs: [ends] });
      const { jobs } = await given.load({ jobs: [stays, dies, ends] });
      expect(Object.fromEntries(jobs.map(({ seq, state }) => [seq, state]))).toEqual({
        [stays]: 'running',
        [dies]: 'dead',
      });
    });

    it("replaces a saga's mark, and gives all of an id's marks once, whatever their saga's name", async () => {
      await given.save({ marks: [mark({ done: ['placed'] }), mark({ saga: 'refund' }), mark({ sagaId: 'b' })] });
      const replacement = mark({ done: ['paid'], undone: ['a "quoted", {odd} type'], ended: true });
      await given.save({ marks: [replacement] });
      const { marks } = await given.load({ marksOf: ['a', 'a'] });
      expect(marks.toSorted((a, b) => a.saga.localeCompare(b.saga))).toEqual([replacement, mark({ saga: 'refund' })]);
    });

    it('gives copies of marks', async () => {
      await given.save({ marks: [mark()] });
      (await given.load({ marksOf: ['a'] })).marks[0].done.push('placed');
      expect((await given.load({ marksOf: ['a'] })).marks).toEqual([mark()]);
    });

    it('logs a step once for each outcome, until that is unlogged', async () => {
      const [took, refused] = [true, false].map((tookEffect) => ({ sagaId: 'a', step: 'placed', tookEffect }));
      await given.save({ logged: [took, took, refused, { ...took, sagaId: 'b' }] });
      await given.save({ logged: [took] });
      expect((await given.load({ logOf: ['a', 'a'] })).log).toHaveLength(2);
      await given.save({ unlogged: [took] });
      expect((await given.load({ logOf: ['a'] })).log).toEqual([refused]);
    });

    it('lists the releases too, when asked', async () => {
      const { replicas } = given.store;
      expect((await given.load({ releasesBeside: 'abc' })).releases).toEqual([]);
      for (const id of ['abc', 'def']) {
        await replicas.heartbeat({ id: crypto.randomUUID(), service: 'order', release: { id, routes: {} } }, 1000);
      }
      const { releases } = await given.load({ releasesBeside: 'abc' });
      expect(releases).toHaveLength(2);
      expect(releases).toEqual(await replicas.releases('abc'));
    });
  });

  describe('scheduled events', () => {
    const key = { sagaId: 'a', type: 'placed', scheduleId: '' };

    it('withdraws only what has the same saga, type and id', async () => {
      const others = [{ sagaId: 'b' }, { type: 'paid' }, { scheduleId: 'second' }, { scheduleId: undefined }];
      await given.save({ newJobs: [job('same', key), ...others.map((one, at) => job(`${at}`, { ...key, ...one }))] });
      await given.save({ unscheduled: [key] });
      expect(await given.claimed()).toEqual(['0', '1', '2', '3']);
    });

    it('withdraws before it schedules, so that one change can replace an event', async () => {
      await given.save({ newJobs: [job('old', key)] });
      await given.save({ unscheduled: [key], newJobs: [job('new', key)] });
      expect(await given.claimed()).toEqual(['new']);
    });

    it('lets a scheduled event that is finishing schedule itself again', async () => {
      await given.save({ newJobs: [job('old', key)] });
      const [{ seq }] = await given.claim();
      await given.save({ finishedJobs: [seq], unscheduled: [key], newJobs: [job('new', key)] });
      expect(await given.claimed()).toEqual(['new']);
    });

    it('withdraws a step that has been claimed, but no task that has started', async () => {
      await given.save({ newJobs: [job('step', key), job('started', { ...key, kind: 'task' })] });
      const [step, task] = (await given.claim()).map(({ seq }) => seq);
      await given.save({ jobUpdates: [{ seq: task, state: 'waiting' }] });
      await given.save({ newJobs: [job('not started', { ...key, kind: 'task' })] });
      await given.save({ unscheduled: [key] });
      expect((await given.load({ jobs: [step] })).jobs).toEqual([]);
      expect(await given.claimed()).toEqual(['started']);
    });

    it('withdraws a task whose claim is taken back in the same change', async () => {
      await given.save({ newJobs: [job('task', { ...key, kind: 'task' })] });
      const [{ seq }] = await given.claim();
      await given.save({ jobUpdates: [{ seq, state: 'waiting', started: false }], unscheduled: [key] });
      expect(await given.claimed()).toEqual([]);
    });
  });

  describe('lanes', () => {
    const lane = { sagaId: 'a', lane: 'orders' };
    const held = (name: string, fields = {}) => job(name, { ...lane, state: 'held', ...fields });

    it('promotes the first job that is left, and no other', async () => {
      const elsewhere = [held('other lane', { lane: 'audits' }), held('other saga', { sagaId: 'b' })];
      await given.save({ newJobs: [...elsewhere, job('1', lane), held('2'), held('3')] });
      for (const name of ['1', '2', '3']) {
        const jobs = await given.claim();
        expect(jobs).toMatchObject([{ position: name }]);
        const saved = await given.save({ finishedJobs: [jobs[0].seq], freedLanes: [lane, lane] });
        expect(saved).toEqual({ promoted: name !== '3' });
      }
      expect(await given.claimed()).toEqual([]);
    });

    it('promotes a job that is stored in the same change', async () => {
      await given.save({ newJobs: [job('1', lane)] });
      const [{ seq }] = await given.claim();
      const saved = await given.save({ finishedJobs: [seq], newJobs: [held('2')], freedLanes: [lane] });
      expect(saved).toEqual({ promoted: true });
      expect(await given.claimed()).toEqual(['2']);
    });

    it.each([{ state: 'dead' }, { state: 'waiting', after: 1000 }] as const)(
      'promotes nothing when the next job has failed in the same change, and is $state',
      async (update) => {
        await given.save({ newJobs: [job('1', lane), held('2'), held('3')] });
        const [head] = await given.claim();
        const [next] = (await given.store.jobs.heldBehind([head], 1)).get(head.seq)!;
        const jobUpdates = [{ ...update, seq: next.seq, error: new Error('no') }];
        expect(await given.save({ finishedJobs: [head.seq], jobUpdates, freedLanes: [lane] })).toEqual({
          promoted: false,
        });
        expect(await given.claimed()).toEqual([]);
      },
    );
  });

  describe('sessions', () => {
    it("lends itself to one handler after another, each in its own context, and gives the handler's result", async () => {
      const transaction = await given.locked('a');
      for (const one of [owner(), owner()]) {
        const session = await transaction.lend(one, async (session) => {
          await Promise.resolve();
          expect(currentSession()).toBe(session);
          expect(session.owner).toBe(one);
          expect(session.isOpen).toBe(true);
          session.admit('placed');
          return session;
        });
        expect(currentSession()).toBeUndefined();
        expect(session.isOpen).toBe(false);
        expect(() => session.admit('placed')).toThrow();
      }
      expect([transaction.hasState, transaction.isFull]).toEqual([false, false]);
      await transaction.commit();
    });

    it('rejects with what the handler threw', async () => {
      const error = new Error('out of stock');
      await expect((await given.locked('a')).lend(owner(), () => Promise.reject(error))).rejects.toBe(error);
    });

    it.each(['rollBack', 'abandon'] as const)('closes the session of a running handler on %s', async (end) => {
      const transaction = await given.locked('a');
      const began = Promise.withResolvers<HandlerSession>();
      transaction.lend(owner(), (session) => new Promise(() => began.resolve(session))).catch(() => undefined);
      const session = await began.promise;
      await transaction[end]();
      expect(session.isOpen).toBe(false);
      expect(() => session.admit('placed')).toThrow();
    });
  });

  describe('emit', () => {
    const events = [event('a', 1), event('a', 2)];

    it("gives a handler's events to its owner, and not to the outbox", async () => {
      const [transaction, one, committed] = [await given.locked('a'), owner(), jest.fn()];
      expect(await transaction.lend(one, ({ client }) => given.store.sagas.emit(client, events, committed))).toBe(true);
      await transaction.commit();
      expect(one.add.mock.calls).toEqual([[events]]);
      expect(await outbox()).toEqual([]);
      expect(committed).not.toHaveBeenCalled();
    });

    it("joins the application's transaction, and tells of its commit", async () => {
      const [own, committed] = [await given.fixture.begin(), jest.fn()];
      const joined = await given.store.sagas.emit(own.client, events, committed);
      const before = [await outbox(), committed.mock.calls.length];
      await own.commit();
      expect([joined, before]).toEqual([true, [[], 0]]);
      await eventually(() => expect(committed).toHaveBeenCalledTimes(1));
      expect(await outbox()).toEqual(events.map(({ id }) => id));
    });

    it("leaves nothing when the application's transaction rolls back", async () => {
      const own = await given.fixture.begin();
      await given.store.sagas.emit(own.client, events, () => undefined).finally(own.rollBack);
      expect(await outbox()).toEqual([]);
    });

    it('writes nothing through a client that is in no transaction', async () => {
      expect(await given.store.sagas.emit(given.fixture.clientInNoTransaction, events, () => undefined)).toBe(false);
      expect(await outbox()).toEqual([]);
    });
  });
});
