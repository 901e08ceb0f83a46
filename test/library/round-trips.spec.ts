import pg from 'pg';
import { eventually } from '../support/eventually.js';
import { action, Echoed, note, Opened, type Program, step, task, Timer } from './support/program.js';
import { cloudEvent, type Rig, scenario } from './support/rig.js';

interface Trip {
  readonly texts: string[];
  statements: number;
  parsed: number;
}

/** A client that notes each round trip. The library's own pool makes its clients of the same class. */
function counting(trips: Trip[], unanswered: Set<Trip>) {
  return class extends pg.Client {
    constructor(config: pg.ClientConfig) {
      super(config);
      const connection = (this as any).connection;
      const fresh = (): Trip => ({ texts: [], statements: 0, parsed: 0 });
      let trip = fresh();
      const query = this.query.bind(this) as any;
      this.query = (first: any, ...rest: unknown[]) => {
        trip.texts.push(first.text ?? first);
        unanswered.add(trip);
        return query(first, ...rest);
      };
      connection.on('commandComplete', () => trip.statements++).on('parseComplete', () => trip.parsed++);
      connection.prependListener('readyForQuery', () => {
        unanswered.delete(trip);
        if (trip.statements > 0) trips.push(trip);
        trip = fresh();
      });
    }
  };
}

/** What a replica does by the clock, whether or not events come. */
const CHORES = /heartbeats|replicas|releases_beside|outbox_news|renew_leases|next_due|quadrille\.(starts|services)/;

/** The round trips of the cheapest of several events. The first ones prepare statements, and any may meet a chore. */
async function costOf(rig: Rig, program: Partial<Program>, cause: (service: any, n: number) => Promise<unknown>) {
  const [trips, unanswered]: [Trip[], Set<Trip>] = [[], new Set()];
  const service = await rig.start({ ...program, orm: { extra: { Client: counting(trips, unanswered) } } });
  const costs = [];
  for (let n = 1; n <= 12; n++) {
    trips.length = 0;
    await cause(service, n);
    await rig.until('notes', n);
    await rig.until('quadrille.jobs', 0);
    if (program.relay === 'embedded') await rig.until('quadrille.outbox', 0);
    // Others can see a commit before its own connection has heard of it.
    await eventually(() => expect(unanswered.size).toBe(0));
    const own = trips.filter(({ texts }) => !CHORES.test(texts.join()));
    const sum = (of: 'statements' | 'parsed') => own.reduce((total, trip) => total + trip[of], 0);
    costs.push({ roundTrips: own.length, statements: sum('statements'), parsed: sum('parsed') });
  }
  return costs.toSorted((a, b) => a.roundTrips - b.roundTrips || a.statements - b.statements || a.parsed - b.parsed)[0];
}

const echo = step({ on: Opened, emits: [Echoed] }, async (data, tx) => {
  await note(data, tx);
  tx.emit(Echoed, data);
});
const opened = (rig: Rig) => (_: unknown, n: number) => rig.publish([cloudEvent(Opened, { key: `${n}`, n })]);

describe('a lone event', () => {
  scenario("takes two round trips besides the handler's, and tells a relay in the second", async (rig) => {
    const cost = await costOf(rig, { handlers: [echo], relay: 'worker' }, opened(rig));
    expect(cost).toEqual({ roundTrips: 3, statements: 10, parsed: 1 });
  });

  scenario('takes two more to be published, and has nothing parsed with preparedStatements', async (rig) => {
    const cost = await costOf(rig, { handlers: [echo], relay: 'embedded', preparedStatements: true }, opened(rig));
    expect(cost).toEqual({ roundTrips: 5, statements: 14, parsed: 0 });
  });

  scenario('starts the task that it schedules with no claim', async (rig) => {
    const handlers = [
      action({ schedules: [Timer] }),
      task({ on: Timer }, (data, context) => context.commit((tx) => note(data, tx))),
    ];
    const cost = await costOf(rig, { handlers, relay: 'worker' }, ({ outbox }, n) =>
      outbox.transaction(`${n}`, (tx: any) => tx.schedule(Timer, { key: `${n}` })),
    );
    expect(cost).toEqual({ roundTrips: 5, statements: 17, parsed: 1 });
  });
});
