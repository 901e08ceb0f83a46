import { describe, expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { MemoryStore } from '../drivers/memory/store/memory-store.js';
import { finish, useFakeTime } from '../util/fake-time.fixture.js';
import { participantOf } from './replica.fixture.js';
import { Amended, Cancelled, compensation, failing, message, notesIn, Placed, Refused, step } from './shop.fixture.js';

const SAGAS = ['a', 'b', 'c'];
const ATTEMPTS = 4;
const SUSPECTS = { step: 0, task: 0, subscription: 0, suspect: 1 };
const DEFINITIONS = { placed: Placed, refused: Placed, amended: Amended, poison: Amended, cancelled: Cancelled };

const events = fc
  .array(
    fc.record({
      saga: fc.constantFrom(...SAGAS),
      kind: fc.constantFrom('placed', 'placed', 'refused', 'amended', 'amended', 'cancelled', 'cancelled', 'poison'),
      failures: fc.constantFrom(0, 0, 0, 1, ATTEMPTS - 1),
    }),
    { minLength: 1, maxLength: 16, size: 'max' },
  )
  .map((list) => list.map((event, at) => ({ ...event, name: `${event.saga}${at} ${event.kind}` })));

/** What one replica does. It goes `back` over events that are done, and `on` to some that are not. */
const move = fc.record({
  what: fc.constantFrom('deliver', 'deliver', 'run a job'),
  back: fc.nat(3),
  on: fc.nat(4),
  crash: fc.constantFrom(false, false, false, true),
});

/** Two replicas move at once. The answer to the next commit may be lost, although that went through. */
const rounds = fc.array(
  fc.record({ moves: fc.tuple(move, move), wait: fc.constantFrom(0, 300, 20_000), losesAnswer: fc.boolean() }),
  { maxLength: 12, size: 'max' },
);

type Value<T> = T extends fc.Arbitrary<infer V> ? V : never;

/** Plays the rounds, lets everything finish, and gives the effects that committed, in order. */
async function play(log: Value<typeof events>, script: Value<typeof rounds>): Promise<string[]> {
  const store = new MemoryStore();
  const run = failing(
    Object.fromEntries(log.map((one) => [one.name, one.kind === 'poison' ? Infinity : one.failures])),
  );
  const reserve = step(Placed, (data, tx) =>
    run(data, data.name.endsWith('refused') ? { emit: () => tx.emit(Refused, data) } : tx),
  );
  const handlers = [reserve, step(Amended, run), step(Cancelled, run), compensation()];
  const options = { store, retry: { attempts: ATTEMPTS } };
  const replicas = [await participantOf(handlers, options), await participantOf(handlers, options)];
  const messages = log.map(({ kind, name }) => message(DEFINITIONS[kind], name));

  let losingAnswer = false;
  const { open } = store.sagas;
  jest.spyOn(store.sagas, 'open').mockImplementation(async (timeout) => {
    const transaction = await open(timeout);
    const commit = transaction.commit.bind(transaction);
    transaction.commit = async (changes) => {
      const saved = await commit(changes);
      if (!losingAnswer) return saved;
      losingAnswer = false;
      transaction.abandon();
      throw new Error('The connection was lost.');
    };
    return transaction;
  });

  let offset = 0;
  async function make({ what, back, on, crash }: Value<typeof move>, at: number) {
    const { manual } = replicas[at];
    if (what === 'run a job') {
      const job = (await manual.claim('step')) ?? (await store.jobs.claim(SUSPECTS, 1000, [], []))[0];
      return job && manual.runJob(job, { crash });
    }
    const end = Math.min(messages.length, offset + on);
    await Promise.all(messages.slice(Math.max(0, offset - back), end).map((one) => manual.deliver(one, { crash })));
    if (!crash) offset = Math.max(offset, end);
  }

  for (const { moves, wait, losesAnswer } of script) {
    jest.advanceTimersByTime(wait);
    losingAnswer = losesAnswer;
    await finish(Promise.all(moves.map(make)));
  }
  await finish(make({ what: 'deliver', back: Infinity, on: Infinity, crash: false }, 0));
  const hasWork = () => [...store.tables.jobs.values()].some(({ dueAt }) => dueAt < Infinity);
  for (let left = ATTEMPTS * log.length; left > 0 && hasWork(); left--) {
    jest.advanceTimersByTime(60_000);
    await finish(make({ what: 'run a job', back: 0, on: 0, crash: false }, left % 2));
  }
  return notesIn(store);
}

describe('two replicas, through random repeats, failures, crashes and lost answers', () => {
  useFakeTime();

  it('commit each step once and in order, and undo it exactly when it took effect', async () => {
    const property = fc.asyncProperty(events, rounds, async (log, script) => {
      const notes = await play(log, script);
      for (const saga of SAGAS) {
        const own = notes.filter((name) => name.startsWith(saga) || name === `undo ${saga}`);
        const sent = log.filter((event) => event.saga === saga).map(({ name }) => name);
        const cancelledAt = own.findIndex(is('cancelled'));
        const [before, after] = cancelledAt < 0 ? [own, []] : [own.slice(0, cancelledAt), own.slice(cancelledAt)];

        // A cancellation bars the step from then on, and a dead letter holds back the rest of its topic.
        const isBarred = (name: string) => cancelledAt >= 0 && is('placed|refused')(name) && !before.includes(name);
        const orders = sent.filter(is('placed|refused|amended|poison')).filter((name) => !isBarred(name));
        const poisonAt = orders.findIndex(is('poison'));
        expect(own.filter(is('placed|refused|amended|poison'))).toEqual(
          poisonAt < 0 ? orders : orders.slice(0, poisonAt),
        );
        expect(after.filter(is('cancelled'))).toEqual(sent.filter(is('cancelled')));

        const isDue = cancelledAt >= 0 && before.some(is('placed'));
        const undoneAt = own.flatMap((name, at) => (name.startsWith('undo') ? at : []));
        expect(undoneAt).toEqual(isDue ? [cancelledAt - 1] : []);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

function is(kinds: string) {
  return (name: string) => new RegExp(` (${kinds})$`).test(name);
}
