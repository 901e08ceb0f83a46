import { describe, expect, it, jest } from '@jest/globals';
import type { NewJob } from '../../model/jobs.js';
import { finish, useFakeTime } from '../../util/fake-time.fixture.js';
import { type Replica, replicaOf } from '../replica.fixture.js';
import { Amended, Cancelled, message, Placed, Reminder, step, subscription } from '../shop.fixture.js';

useFakeTime();

/** Stores the event `a1` as a step that is due, unless told otherwise, and runs it. */
async function runStored(replica: Replica, fields: Partial<NewJob> = {}) {
  const job = { kind: 'step', state: 'waiting', sagaId: 'a', type: 'placed', message: message(Placed, 'a1') } as const;
  await replica.store.jobs.insert([{ ...job, ...fields }]);
  await replica.runDue();
}

const failure = (state: string, text: string) => [{ state, error: { message: expect.stringContaining(text) } }];

describe('a scheduled event', () => {
  const scheduling = () =>
    replicaOf([
      step(Placed, (data, tx) => tx.schedule(Reminder, data, { after: 5000 }), { schedules: [Reminder] }),
      step(Cancelled, (_, tx) => tx.unschedule(Reminder)),
      step(Reminder),
    ]);

  it('fires once, and not early', async () => {
    const replica = scheduling();
    await replica.deliver(message(Placed, 'a1'));
    await replica.runDue(4990);
    expect(replica.notes()).toEqual([]);
    await replica.runDue(10);
    await replica.runDue(60_000);
    expect(replica.notes()).toEqual(['a1']);
  });

  it('does not fire if it is withdrawn after it was claimed', async () => {
    const replica = scheduling();
    await replica.deliver(message(Placed, 'a1'));
    jest.advanceTimersByTime(5000);
    const [job] = await replica.claim();
    await finish(Promise.all([replica.submit(replica.itemsOf(message(Cancelled, 'a2'))), replica.run(job)]));
    expect([replica.notes(), replica.jobs()]).toEqual([[], []]);
  });
});

it('runs a job that has crashed four times, and makes a dead letter of one that has five', async () => {
  const replica = replicaOf([step(Placed)]);
  await runStored(replica, { crashes: 4 });
  await runStored(replica, { crashes: 5 });
  expect(replica.notes()).toEqual(['a1']);
  expect(replica.jobs()).toMatchObject(failure('dead', 'died or froze 5 times'));
});

describe('a job that this release has no handler for', () => {
  it.each<[Partial<NewJob>, string]>([
    [{ type: 'amended', message: message(Amended, 'a1') }, 'handler for amended'],
    [{ kind: 'task' }, 'task for placed'],
    [{ kind: 'subscription', subscription: 'search' }, 'subscription named search'],
    [{ undoes: 'paid' }, 'compensation that undoes paid on placed'],
  ])('is retried, in case one comes (%#)', async (fields, what) => {
    const replica = replicaOf([step(Placed)]);
    await runStored(replica, fields);
    expect(replica.jobs()).toMatchObject(failure('waiting', `stock has no ${what}.`));
  });

  it('is dropped if it was only kept for a release that has gone', async () => {
    const replica = replicaOf([step(Amended)]);
    await runStored(replica, { handover: { release: 'old', optional: true } });
    expect([replica.notes(), replica.jobs()]).toEqual([[], []]);
  });
});

describe('a job that was filed under a Kafka key which is not its saga', () => {
  it('is a dead letter, since it holds the wrong lock and lane', async () => {
    const replica = replicaOf([step(Placed)]);
    await runStored(replica, { sagaId: 'z' });
    expect(replica.notes()).toEqual([]);
    expect(replica.jobs()).toMatchObject(failure('dead', 'belongs to saga a'));
  });

  it('runs once under its own saga if it was handed over, although it is in the inbox', async () => {
    const replica = replicaOf([step(Placed)]);
    await replica.deliver(message(Placed, 'a1', '{'));
    replica.store.tables.jobs.clear();
    const handed = { sagaId: 'z', handover: { release: 'new', optional: false } };
    await runStored(replica, handed);
    await runStored(replica, handed);
    expect([replica.notes(), replica.jobs()]).toEqual([['a1'], []]);
  });
});

it("gives a subscription's job to it, and retries when it throws", async () => {
  const index = jest.fn<(events: unknown[]) => Promise<void>>().mockRejectedValueOnce(new Error('no index'));
  const replica = replicaOf([subscription([Placed], index)]);
  await runStored(replica, { kind: 'subscription', subscription: 'search' });
  expect(replica.jobs()).toMatchObject(failure('waiting', 'no index'));
  await replica.runDue(60_000);
  expect(index.mock.calls.map(([events]) => events)).toMatchObject([[{ id: 'a1' }], [{ id: 'a1' }]]);
  expect(replica.jobs()).toEqual([]);
});
