import { join } from 'node:path';
import { Logger } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { type Scenario, type ServiceKit, simulate, startWorld, type World } from 'quadrille/testing';
import { type Edit, withCopy } from './plant.js';
import { failureOf } from './small.js';

// Late, because nestjs-cls requires Nest, which Jest allows only once that has loaded.
const trip = await import('../../examples/trip/src/scenarios.js');

const PATIENCE = 300_000;
const named = ({ scenarios }: typeof trip, name: string) => scenarios.find((one) => one.name === name) as Scenario;

/** A file of the example, with changes. */
function changed(file: string, ...edits: Edit[]) {
  const copy = {
    copied: ['examples/trip/src'],
    edits: edits.map(([name, ...change]): Edit => [`examples/trip/src/${name}`, ...change]),
  };
  return withCopy(copy, (root) => import(join(root, 'examples/trip/src', file)));
}

beforeAll(() => Logger.overrideLogger(false));

it.each<{ name: string; edit: Edit; scenario: string; told: RegExp }>([
  {
    name: 'seats that are counted without a lock',
    edit: ['flights.ts', `.for('update')`, ''],
    scenario: 'the last seat',
    told: /two transactions overlap[^]*A: select count[^]*B: insert into "seats"[^]*A: insert into "seats"[^]*one trip gets it/,
  },
  {
    name: 'a hold that is voided only when it is known to exist',
    edit: [
      'payments.ts',
      "await this.partners.call('DELETE',",
      "if (task['undoes'].certain) await this.partners.call('DELETE',",
    ],
    scenario: 'the partners stop answering',
    told: /Payments.authorise calls the outside world; no attempt hears back[^]*only a confirmed trip costs money/,
  },
  {
    name: 'a trip that is priced at its first leg',
    edit: ['trips.steps.ts', 'count: ({ legs }) => legs.length', 'count: () => 1'],
    scenario: 'two legs',
    told: /TripSteps.price handles leg.ready \(leg 1\)[^]*the price is that of both legs/,
  },
  {
    name: 'an approval that revives a cancelled trip',
    edit: ['trips.requests.ts', "['awaiting approval'], { status", "['awaiting approval', 'cancelled'], { status"],
    scenario: 'two legs',
    told: /handles trip.approval-expired[^]*to undo leg.requested \(leg 2\)[^]*the manager: approves[^]*Not true/,
  },
])(
  'catches $name',
  async ({ edit, scenario, told }) => {
    const planted = await changed('scenarios.ts', edit);
    const world = await startWorld(planted.system);
    const { story, problems } = await failureOf(world, named(planted, scenario)).finally(() => world.stop());
    expect([...story, ...problems].join('\n')).toMatch(told);
  },
  PATIENCE,
);

describe('a rolling update', () => {
  let world: World;
  beforeAll(async () => void (world = await startWorld(trip.system)), PATIENCE);
  afterAll(() => world?.stop(), PATIENCE);

  async function updating(...edits: Edit[]): Promise<Scenario> {
    const { FlightsModule } = await changed('flights.ts', ...edits);
    const flights = ({ databaseUrl }: ServiceKit) => {
      process.env.DATABASE_URL = databaseUrl;
      return Test.createTestingModule({ imports: [FlightsModule] });
    };
    const given = (scene: World) => trip.request(scene, ['Closed']);
    return { name: 'flights is updated', given, update: { flights }, periods: 0, faults: 0 };
  }

  // Seats get a column for their booking, by which the new version releases them.
  const NEW_CODE: Edit[] = [
    ['flights.ts', "tripId: text('trip_id').notNull() }", "tripId: text('trip_id').notNull(), booking: text() }"],
    ['flights.ts', '{ flight: code, tripId }', '{ flight: code, tripId, booking: tripId }'],
    ['flights.ts', 'eq(seats.tripId, tripId)', 'eq(seats.booking, tripId)'],
  ];
  const migration = (sql: string): Edit => ['flights.ts', 'ON CONFLICT DO NOTHING', `ON CONFLICT DO NOTHING; ${sql}`];
  const BACKFILL = 'ALTER TABLE seats ADD booking text; UPDATE seats SET booking = trip_id';

  it(
    'catches a backfill that misses what the old version writes after it',
    async () => {
      const { story, problems } = await failureOf(world, await updating(...NEW_CODE, migration(BACKFILL)));
      expect(story.join('\n')).toMatch(
        /migrates the database[^]*old flights: Flights.reserve[^]*new flights: Flights.release/,
      );
      expect(problems).toEqual(['Not true: only a confirmed trip keeps its seats.']);
    },
    PATIENCE,
  );

  it(
    'passes a version that writes both columns, and still reads the old one, while another service is updated too',
    async () => {
      const scenario = await updating(...NEW_CODE.slice(0, 2), migration(BACKFILL));
      const update = { ...scenario.update, hotels: trip.system.services.hotels };
      expect(await simulate(world, { ...scenario, update })).toMatchObject({ mode: 'exhaustive', warnings: [] });
    },
    PATIENCE,
  );
});
