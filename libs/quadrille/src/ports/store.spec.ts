import { randomUUID } from 'node:crypto';
import { describe, expect, it, jest } from '@jest/globals';
import type { Mark } from '../model/marks.js';
import { event, job, onEachStore } from './store.fixture.js';
import type { PruneOptions, ServiceStore } from './store.js';

const WINDOW = 60_000;
const GROUPS = [{ name: 'order', topics: ['orders'] }];

function mark(sagaId: string, fields: Partial<Mark> = {}): Mark {
  return { sagaId, saga: 'checkout', done: [], undone: [], ended: false, ...fields };
}

onEachStore('the store', (given) => {
  const register = (name: string, check: Parameters<ServiceStore['register']>[1] = () => {}, fields = {}) =>
    given.store.services.register({ name, relay: 'worker', groups: GROUPS, prefix: '', steps: [], ...fields }, check);

  /** Starts a replica, lets a millisecond pass, and gives the replica's id. */
  async function beat(release: string, { id = randomUUID() as string, service = 'order' } = {}) {
    await given.store.replicas.heartbeat(
      { id, service, release: { id: release, routes: { [release]: ['step'] } } },
      1000,
    );
    await given.advance(1);
    return id;
  }

  describe('starts', () => {
    const start = { topic: 'orders', partition: 0, position: 'orders/0/5' };
    const count = (fields = {}) => given.store.starts.count({ ...start, ...fields });

    it('counts those in a row at one position, for each partition by itself', async () => {
      expect([await count(), await count({ partition: 1 }), await count({ topic: 'audits' })]).toEqual([1, 1, 1]);
      expect([await count(), await count(), await count({ position: 'later' }), await count()]).toEqual([2, 3, 1, 1]);
    });

    it('clears the count, unless reading has since begun elsewhere', async () => {
      await count();
      await given.store.starts.clear({ ...start, position: 'earlier' });
      expect(await count()).toBe(2);
      await given.store.starts.clear(start);
      expect(await count()).toBe(1);
    });
  });

  describe('replicas', () => {
    const listed = async () =>
      (await given.store.replicas.releases('own')).map(({ id, stopped }) => (stopped ? `${id} stopped` : id));

    it("gives the routes of every release but the caller's", async () => {
      await beat('own');
      await beat('other');
      const [own, other] = await given.store.replicas.releases('own');
      expect([own.routes, JSON.parse(other.routes!)]).toEqual([null, { other: ['step'] }]);
    });

    it('lists releases in the order of their deployment, which heartbeats and more replicas do not change', async () => {
      const id = await beat('z');
      await beat('a');
      await beat('z', { id });
      await beat('z');
      expect(await listed()).toEqual(['z', 'a']);
    });

    it('takes a release for stopped once all its replicas are, and for the newest when it comes back', async () => {
      const [first, second] = [await beat('a'), await beat('a'), await beat('b')];
      await given.store.replicas.markStopped(first);
      expect(await listed()).toEqual(['a', 'b']);
      await given.store.replicas.markStopped(second);
      expect(await listed()).toEqual(['a stopped', 'b']);
      await beat('a');
      expect(await listed()).toEqual(['b', 'a']);
    });

    it('forgets a replica only when its lifetime has passed and it is told to', async () => {
      const [, id] = [await beat('silent'), await beat('beating')];
      await given.advance(900);
      await given.store.replicas.deleteExpired();
      await beat('beating', { id });
      await given.advance(900);
      expect(await listed()).toEqual(['silent', 'beating']);
      await given.store.replicas.deleteExpired();
      expect(await listed()).toEqual(['beating']);
    });
  });

  describe('services', () => {
    it('records the latest registration, and adds the cluster to its groups', async () => {
      expect(await register('order')).toEqual({ gaps: new Set(), upgraded: false });
      await register('order', undefined, { relay: 'embedded', prefix: 'shop.' });
      await given.store.services.recordCluster('order', 'kafka-1');
      await given.store.services.recordCluster('stock', 'kafka-2');
      const groups = [{ ...GROUPS[0], cluster: 'kafka-1' }];
      expect(await given.fixture.registration('order')).toEqual({ relay: 'embedded', prefix: 'shop.', groups });
    });

    it('shows `check` the services that have used the store, running ones first', async () => {
      for (const name of ['expired', 'stopped', 'working']) await register(name);
      await beat('a', { service: 'expired' });
      await given.advance(1000);
      await given.store.replicas.markStopped(await beat('b', { service: 'stopped' }));
      await beat('c', { service: 'working' });
      const check = jest.fn();
      await register('new', check);
      const known = ['working', 'expired', 'stopped'].map((name) => ({ name, running: name === 'working' }));
      expect(check.mock.calls).toEqual([[known]]);
    });

    it('records only one of several services that start together and refuse each other', async () => {
      const alone = (known: readonly unknown[]) => expect(known).toEqual([]);
      const results = await Promise.allSettled(['a', 'b', 'c'].map((name) => register(name, alone)));
      expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected', 'rejected']);
      const check = jest.fn();
      await register('d', check);
      expect(check.mock.calls[0][0]).toHaveLength(1);
    });

    it('finds the recent steps of unfinished sagas that nothing can undo', async () => {
      const done = ['placed', 'paid'];
      await given.save({ marks: [mark('old', { done })] });
      await given.advance(WINDOW + 1);
      const passedOver = [mark('ended', { done, ended: true }), mark('undone', { done, undone: ['placed'] })];
      await given.save({ marks: [mark('a', { done }), mark('b', { done }), ...passedOver] });
      expect(await given.store.services.uncompensatedSteps(['paid'], WINDOW)).toEqual([
        { step: 'placed', sagas: 2, example: expect.stringMatching(/^[ab]$/) },
      ]);
    });
  });

  describe('pruning', () => {
    const prune = (options: Partial<PruneOptions> = {}, signal?: AbortSignal) =>
      given.store.prune({ dedupeWindow: WINDOW, compensated: [], debezium: false, ...options }, signal);
    const seen = async (...ids: string[]) => {
      const { deliveries } = await given.load({
        deliveries: ids.map((id) => ({ id, source: 's', sagaId: 'a', lane: null })),
      });
      return deliveries.map(({ index }) => ids[index]);
    };

    it('forgets an event once the window has passed, also when several replicas prune together', async () => {
      for (const id of ['old', 'new'])
        await given.save({ received: [{ id, source: 's' }] }).then(() => given.advance(1));
      await given.advance(WINDOW - 1);
      await Promise.all([prune(), prune(), prune()]);
      expect(await seen('old', 'new')).toEqual(['new']);
    });

    it('does nothing once its signal has aborted', async () => {
      await given.save({ received: [{ id: 'old', source: 's' }] });
      await given.advance(WINDOW + 1);
      await prune({}, AbortSignal.abort());
      expect(await seen('old')).toEqual(['old']);
    });

    it('deletes the marks of a saga that has ended, has been still for the window, and has no job', async () => {
      const ended = (sagaId: string) => mark(sagaId, { ended: true });
      const marks = [ended('gone'), ended('changed'), ended('has job'), mark('running')];
      await given.save({ marks, newJobs: [job('dead', { sagaId: 'has job', state: 'dead' })] });
      await given.advance(WINDOW + 1);
      await given.save({ marks: [ended('changed')] });
      await prune();
      const left = (await given.load({ marksOf: marks.map(({ sagaId }) => sagaId) })).marks;
      expect(left.map(({ sagaId }) => sagaId).sort()).toEqual(['changed', 'has job', 'running']);
    });

    it('keeps for good a logged effect that can be undone, and makes a gap of any other that it forgets', async () => {
      const logged = (step: string, tookEffect = true) => ({ sagaId: 'a', step, tookEffect });
      await given.save({ logged: [logged('kept'), logged('kept', false), logged('lost'), logged('refused', false)] });
      await given.advance(WINDOW + 1);
      await given.save({ logged: [logged('recent')] });
      await prune({ compensated: ['kept'] });
      await prune();
      const { log } = await given.load({ logOf: ['a'] });
      expect(log.toSorted((a, b) => a.step.localeCompare(b.step))).toEqual([logged('kept'), logged('recent')]);
      expect((await register('order')).gaps).toEqual(new Set(['lost']));
    });

    it.each([false, true])('deletes no job, and no event that nobody has read, with debezium: %s', async (debezium) => {
      await given.save({ events: [event('a', 1)], newJobs: [job('due')] });
      await given.advance(10 * WINDOW);
      await prune({ debezium });
      expect((await given.store.outbox.backlog()).age).toBe(10 * WINDOW);
      expect(await given.claimed()).toEqual(['due']);
    });
  });
});
