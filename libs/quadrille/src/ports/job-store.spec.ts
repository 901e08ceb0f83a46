import { describe, expect, it } from '@jest/globals';
import { type NewJob, SUSPECT_AFTER } from '../model/jobs.js';
import { ALL_SLOTS, job, LEASE, namesOf, NO_SLOTS, onEachStore, START } from './store.fixture.js';

onEachStore('the job store', (given) => {
  const insert = (...jobs: NewJob[]) => given.store.jobs.insert(jobs);
  const nextDue = (slots = ALL_SLOTS, others: string[] = []) => given.store.jobs.nextDue(slots, others);

  describe('claims', () => {
    it('gives a job back as it was stored, byte for byte', async () => {
      const message = {
        topic: 'orders',
        position: 'orders/0/7',
        key: Buffer.from([0, 255]),
        value: Buffer.from([0xc3, 0x28]),
        headers: { ce_id: 'é\0"' },
      };
      const fields = { kind: 'subscription', sagaId: 'b', subscription: 'search', type: 'paid', undoes: 'x' } as const;
      const handover = { release: 'new', optional: true };
      await insert({ ...fields, message, state: 'waiting', attempts: 2, crashes: 1, handover });
      const [{ seq, key, value, ...rest }] = await given.claim();
      const { key: storedKey, value: storedValue, ...text } = message;
      expect([seq, key?.toString('hex'), value?.toString('hex')]).toEqual([
        expect.stringMatching(/^\d+$/),
        storedKey.toString('hex'),
        storedValue.toString('hex'),
      ]);
      const counts = { attempts: 2, crashes: 1, failed: false, repeated: false };
      expect(rest).toMatchObject({ ...fields, ...text, ...handover, ...counts, lane: null });
    });

    it('gives null, or none, for what was left out', async () => {
      const message = { topic: null, position: 'id', key: null, value: null, headers: {} };
      await insert({ kind: 'step', state: 'waiting', sagaId: 'a', message });
      const absent = { lane: null, subscription: null, type: null, release: null, optional: null, undoes: null };
      expect(await given.claim()).toMatchObject([{ ...message, ...absent, attempts: 0, crashes: 0, failed: false }]);
    });

    it('gives no job before its time, which `at` sets in place of `after`', async () => {
      await insert(job('after', { after: 1000 }), job('at', { after: 1, at: new Date(START + 2000) }));
      const claimed = [];
      for (const ms of [999, 1, 999, 1]) claimed.push(await given.advance(ms).then(() => given.claimed()));
      expect(claimed).toEqual([[], ['after'], [], ['at']]);
    });

    it('never gives a held job or a dead letter', async () => {
      await insert(job('held', { state: 'held' }), job('dead', { state: 'dead', error: new Error('no') }));
      await given.advance(100 * LEASE);
      expect(await given.claimed()).toEqual([]);
      expect(await nextDue()).toEqual({ step: null, task: null, subscription: null, suspect: null });
    });

    it('takes those that have been due longest, and gives them in the order in which they were stored', async () => {
      await insert(...[30, 20, 40, 10].map((after) => job(`${after}`, { after })));
      await given.advance(50);
      expect(await given.claimed({ step: 2 })).toEqual(['20', '10']);
    });

    it('fills the slots of each sort, and no others', async () => {
      const kinds = ['step', 'task', 'subscription'] as const;
      await insert(...kinds.flatMap((kind) => [job(kind, { kind }), job(kind, { kind })]));
      expect(await given.claimed({})).toEqual([]);
      expect(await given.claimed({ step: 1, subscription: 5, suspect: 5 })).toEqual([
        'step',
        'subscription',
        'subscription',
      ]);
    });

    it('gives each job to one of several callers', async () => {
      const names = Array.from({ length: 30 }, (_, at) => `${at}`);
      await insert(...names.map((name) => job(name)));
      const claims = await Promise.all([1, 2, 3].map(() => given.claimed({ step: 12 })));
      expect([...claims.flat(), ...(await given.claimed())].sort()).toEqual(names.sort());
    });

    it('leaves a job that was handed to a release, for as long as that one runs', async () => {
      await insert(job('handed', { handover: { release: 'new', optional: false } }), job('own', { after: 500 }));
      expect(await nextDue(ALL_SLOTS, ['new'])).toMatchObject({ step: 500 });
      expect(await given.claimed(ALL_SLOTS, { others: ['old', 'new'] })).toEqual([]);
      expect(await nextDue(ALL_SLOTS, ['old'])).toMatchObject({ step: 0 });
      expect(await given.claimed(ALL_SLOTS, { others: ['old'] })).toEqual(['handed']);
    });

    it('tells when the next job is due, for each sort that has a free slot', async () => {
      await insert(job('1', { after: 900 }), job('2', { after: 700 }), job('3', { kind: 'task', after: 50 }));
      await given.advance(200);
      expect(await nextDue({ ...ALL_SLOTS, suspect: 0 })).toEqual({ step: 500, task: -150, subscription: null });
      expect(await nextDue(NO_SLOTS)).toEqual({});
    });
  });

  describe('leases', () => {
    it('gives a job again when its lease has lapsed, with one more crash', async () => {
      await insert(job('1'));
      await given.claim();
      await given.advance(LEASE - 1);
      expect(await given.claim()).toEqual([]);
      expect(await nextDue()).toMatchObject({ step: 1 });
      await given.advance(1);
      expect(await given.claim()).toMatchObject([{ crashes: 1, attempts: 0, repeated: true, failed: false }]);
    });

    it('does not give a caller its own running job', async () => {
      await insert(job('1'), job('2'));
      const [{ seq }] = await given.claim();
      await given.advance(LEASE);
      expect(await given.claimed(ALL_SLOTS, { own: [seq] })).toEqual(['2']);
    });

    it('extends the leases that it is told to', async () => {
      await insert(job('renewed'), job('lapsed'));
      const [{ seq }] = await given.claim();
      await given.advance(LEASE - 1);
      await given.store.jobs.renew([seq], LEASE);
      await given.advance(LEASE - 1);
      expect(await given.claimed()).toEqual(['lapsed']);
      await given.advance(1);
      expect(await given.claimed()).toEqual(['renewed']);
    });

    it('takes a job back at once, and counts no crash', async () => {
      await insert(job('1'));
      const [{ seq }] = await given.claim();
      await given.store.jobs.renew([seq], 0);
      expect(await given.claim()).toMatchObject([{ seq, crashes: 0, repeated: true }]);
    });

    it('renews no job whose outcome has been recorded', async () => {
      await insert(job('waiting'), job('dead'));
      const [waiting, dead] = (await given.claim()).map(({ seq }) => seq);
      const jobUpdates = [
        { seq: waiting, state: 'waiting', after: 1000 } as const,
        { seq: dead, state: 'dead' } as const,
      ];
      await given.save({ jobUpdates });
      await given.store.jobs.renew([waiting, dead], 0);
      expect(await given.claimed()).toEqual([]);
    });

    it('makes a suspect of a job of any kind that has crashed often enough', async () => {
      await insert(
        job('crashing', { kind: 'task', crashes: SUSPECT_AFTER - 1 }),
        job('stored', { crashes: SUSPECT_AFTER }),
      );
      expect(await given.claimed({ step: 9, task: 9 })).toEqual(['crashing']);
      await given.advance(LEASE);
      expect(await nextDue()).toMatchObject({ step: null, task: null, suspect: -LEASE });
      expect(await given.claimed({ step: 9, task: 9 })).toEqual([]);
      expect(await given.claim({ suspect: 9 })).toMatchObject([{ crashes: SUSPECT_AFTER }, { crashes: SUSPECT_AFTER }]);
    });
  });

  describe('updates', () => {
    it('records a failed attempt, and forgets the crashes before it', async () => {
      await insert(job('1', { crashes: 1 }));
      const [{ seq }] = await given.claim();
      await given.save({ jobUpdates: [{ seq, state: 'waiting', after: 300, attempts: 4, error: undefined }] });
      expect(await nextDue()).toMatchObject({ step: 300 });
      await given.advance(300);
      expect(await given.claim()).toMatchObject([{ seq, attempts: 4, crashes: 0, failed: true, repeated: true }]);
    });

    it('hands a job over as if it had not been claimed, and keeps that through later updates', async () => {
      await insert(job('1'));
      const [{ seq }] = await given.claim();
      const handover = { release: 'new', optional: true };
      await given.save({ jobUpdates: [{ seq, state: 'waiting', handover, started: false }] });
      expect(await given.claim()).toMatchObject([{ ...handover, repeated: false, failed: false }]);
      await given.save({ jobUpdates: [{ seq, state: 'waiting', error: new Error('no') }] });
      await given.save({ jobUpdates: [{ seq, state: 'waiting' }] });
      expect(await given.claim()).toMatchObject([{ ...handover, repeated: true, failed: true }]);
    });
  });

  describe('held jobs', () => {
    const head = (name: string, fields: Partial<NewJob> = {}) => job(name, { lane: 'orders', ...fields });
    const held = (name: string, fields: Partial<NewJob> = {}) => head(name, { state: 'held', ...fields });

    async function behind(limit: number, ...newJobs: NewJob[]) {
      await given.save({ newJobs });
      const heads = await given.claim();
      const found = await given.store.jobs.heldBehind(heads, limit);
      return heads.map(({ seq }) => namesOf(found.get(seq)));
    }

    it('gives those of each lane in order, up to the limit, and claims none', async () => {
      const [b, audits] = [{ sagaId: 'b' }, { lane: 'audits' }];
      const heads = [head('a0'), head('b0', b), head('c0', audits)];
      expect(await behind(2, ...heads, held('a1'), held('b1', b), held('a2'), held('a3'))).toEqual([
        ['a1', 'a2'],
        ['b1'],
        [],
      ]);
      await given.advance(LEASE);
      expect(await given.claimed()).toEqual(['a0', 'b0', 'c0']);
    });

    it.each<Partial<NewJob>>([{ crashes: 1 }, { state: 'dead' }])('stops before one with %j', async (fields) => {
      expect(await behind(9, head('0'), held('1'), held('2', fields), held('3'))).toEqual([['1']]);
    });
  });
});
