import { describe, expect, it, jest } from '@jest/globals';
import { PermanentError } from '../../model/failures.js';
import type { Message } from '../../model/messages.js';
import { RERUN_HEADER, type RequestKind, requestType } from '../../model/repairs/requests.js';
import { storedMessage } from '../../model/saga-state.js';
import { useFakeTime } from '../../util/fake-time.fixture.js';
import { deploy, type Replica, replicaOf } from '../replica.fixture.js';
import {
  action,
  Amended,
  Cancelled,
  compensation,
  GaveUp,
  join,
  message,
  note,
  Placed,
  step,
  task,
} from '../shop.fixture.js';

useFakeTime();

function request({ store }: Replica, kind: RequestKind, value: object, topic: string | null = null) {
  const stored = { topic, position: 'request', key: null, value: Buffer.from(JSON.stringify(value)), headers: {} };
  const type = requestType(kind, 'Stock.act');
  return store.jobs.insert([
    { kind: kind === 'act' ? 'task' : 'step', state: 'waiting', sagaId: 'a', type, message: stored },
  ]);
}

const reportsOf = ({ store }: Replica) =>
  store.tables.reports.map(({ state, detail }) => [state, detail].join(' ').trim());

describe('an action for an operator', () => {
  const opened = (run: () => unknown) => ({ ...action({ operator: {} }), run: jest.fn(run) });
  const ask = (replica: Replica, topic?: string) => request(replica, 'act', { who: 'ada', why: null }, topic);

  it('is not called again after its process has died, and its outcome is unknown', async () => {
    const cancel = opened(() => undefined);
    const replica = replicaOf([cancel]);
    await ask(replica);
    await replica.claim();
    await replica.runDue(replica.settings.takeoverAfter);
    expect(cancel.run).not.toHaveBeenCalled();
    expect(reportsOf(replica)).toEqual([expect.stringMatching(/^unknown .*may or may not have taken effect/)]);
    expect(replica.jobs()).toEqual([]);
  });

  it('has an unknown outcome if it does not return in time', async () => {
    const replica = replicaOf([opened(() => new Promise(() => undefined))], { tasks: { timeout: 50 } });
    await ask(replica);
    await replica.runDue();
    expect(reportsOf(replica)).toEqual(['unknown It did not finish in 50 ms, and may yet take effect.']);
  });

  it('is refused unless the service has opened it', async () => {
    const closed = { ...action({}), run: jest.fn() };
    const replica = replicaOf([closed]);
    await ask(replica);
    await replica.runDue();
    expect(closed.run).not.toHaveBeenCalled();
    expect(reportsOf(replica)).toEqual(['failed stock has no action Stock.act that is open to operators.']);
  });

  it('cannot be called by a message from the broker', async () => {
    const cancel = opened(() => undefined);
    const replica = replicaOf([cancel]);
    await ask(replica, 'orders');
    await replica.runDue();
    expect(cancel.run).not.toHaveBeenCalled();
    expect(replica.jobs()).toMatchObject([{ state: 'dead' }]);
  });

  it('is left to the release that has it', async () => {
    const cancel = opened(() => undefined);
    const old = replicaOf([step(Placed)]);
    const next = replicaOf([step(Placed), cancel], { store: old.store });
    await deploy(old, next);
    await ask(old);
    await old.runDue();
    await next.runDue();
    expect(cancel.run.mock.calls).toEqual([[['a', undefined, { who: 'ada' }]]]);
    expect(reportsOf(next)).toEqual(['done']);
  });
});

describe('a rerun', () => {
  async function rerun(replica: Replica, selector: object, ...events: Message[]) {
    await request(replica, 'rerun', { ...selector, events: events.map(storedMessage) });
    await replica.runDue();
  }
  const [placed, cancelled] = [message(Placed, 'a1'), message(Cancelled, 'a2')];

  it('leaves a mark, so that a step which now takes effect is undone', async () => {
    const replica = replicaOf([step(Placed), compensation()]);
    await rerun(replica, { kind: 'step' }, placed);
    await replica.deliver(cancelled);
    expect(replica.notes()).toEqual(['a1', 'undo a']);
  });

  it('is refused for a step whose compensation has come since it was asked for', async () => {
    const replica = replicaOf([step(Placed), compensation()]);
    await replica.deliver(placed, cancelled);
    await rerun(replica, { kind: 'step' }, placed);
    expect(replica.notes()).toEqual(['a1', 'undo a']);
    expect(reportsOf(replica)).toEqual([expect.stringMatching(/^failed Its undoing has been called for/)]);
  });

  it('undoes nothing that never took effect, and then bars nothing', async () => {
    const replica = replicaOf([step(Placed), compensation()]);
    await rerun(replica, { kind: 'compensation', name: 'placed' }, cancelled);
    await replica.deliver(placed);
    expect(replica.notes()).toEqual(['a1']);
    expect(reportsOf(replica)).toEqual([expect.stringMatching(/^failed .*nothing to undo/)]);
  });

  it('commits nothing of a step that throws, and leaves no dead letter', async () => {
    const replica = replicaOf([
      step(Placed, (data, tx) => (note(data, tx), Promise.reject(new Error('Still broken')))),
    ]);
    await rerun(replica, { kind: 'step' }, placed);
    expect([replica.notes(), replica.jobs(), reportsOf(replica)]).toEqual([[], [], ['failed Still broken']]);
  });

  it('gives a join the first event of each type, and closes it', async () => {
    const replica = replicaOf([join([Placed, Amended], ([first, { name }], tx) => note(first, tx, name))]);
    const [first, second] = ['a3', 'a4'].map((name) => message(Amended, name));
    await replica.deliver(placed);
    await rerun(replica, { kind: 'join', name: 'amended+placed' }, second, placed, first, second);
    await replica.deliver(message(Amended, 'a5'));
    expect(replica.notes()).toEqual(['a3']);
  });

  it('of a task reports how the task ended, and not that it was queued', async () => {
    const replica = replicaOf([
      task(
        Placed,
        (data, { commit }) =>
          data.name === 'a1' ? commit((tx) => note(data, tx)) : Promise.reject(new PermanentError('No')),
        { onGiveUp: GaveUp },
      ),
    ]);
    for (const name of ['a1', 'a2']) {
      const { headers, ...rest } = message(Placed, name);
      const again = { ...rest, headers: { ...headers, [RERUN_HEADER]: '1' } };
      await replica.store.jobs.insert([
        { kind: 'task', state: 'waiting', sagaId: 'a', type: 'placed', message: again },
      ]);
      await replica.runDue();
    }
    expect(reportsOf(replica)).toEqual(['done It emitted noted.', 'failed It gave up: No']);
    expect(replica.outbox()[1].data).toMatchObject({ mayHaveHappened: true });
  });

  it('gives a counted join each item once, and refuses one that lacks any', async () => {
    const run = ([first, rest], tx) => note(first, tx, rest.map(({ name }) => name).join());
    const replica = replicaOf([join([Placed, Amended], run, { count: () => 2, per: ({ name }: any) => name })]);
    const [x, y] = ['ax', 'ay'].map((name) => message(Amended, name));
    await rerun(replica, { kind: 'join', name: 'amended+placed' }, x, placed, x);
    await rerun(replica, { kind: 'join', name: 'amended+placed' }, y, placed, x, y);
    expect(replica.notes()).toEqual(['ax,ay']);
    expect(reportsOf(replica)).toEqual([
      expect.stringContaining('does not have the amended'),
      'done It emitted noted.',
    ]);
  });
});
