import { randomBytes } from 'node:crypto';
import type { Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ClsService } from 'nestjs-cls';
import { defineScenario, defineSystem, type Scene, type ServiceKit } from 'quadrille/testing';
import {
  FlightReserved,
  HotelRefused,
  PaymentDeclined,
  SettlementMade,
  TripCancelled,
  TripConfirmed,
  TripPriced,
  TripRequested,
} from './events.js';
import { FlightsModule } from './flights.js';
import { HotelsModule } from './hotels.js';
import { Partners } from './partners.js';
import { PaymentsModule } from './payments.js';
import { StandIn } from './stand-in.js';
import { TripsModule } from './trips.js';
import { Trips } from './trips.requests.js';

process.env.EVENT_KEY = randomBytes(32).toString('base64');

function service(module: Type) {
  return ({ databaseUrl, fake }: ServiceKit) => {
    process.env.DATABASE_URL = databaseUrl;
    return Test.createTestingModule({ imports: [module] })
      .overrideProvider(Partners)
      .useValue(fake(new StandIn()));
  };
}

/** What the partners of a service hold, under paths that begin like this. */
export function held(scene: Scene, name: 'hotels' | 'payments', path: string): Record<string, unknown>[] {
  const { records } = scene.get(Partners, name) as StandIn;
  return [...records].filter(([key]) => key.startsWith(path)).map(([, record]) => record);
}

/** Calls the trips service as a request of this tenant would. */
export function as<T>(tenant: string, scene: Scene, call: (trips: Trips) => Promise<T>): Promise<T> {
  const cls = scene.get(ClsService, 'trips');
  return cls.run(() => (cls.set('caller', { tenant }), call(scene.get(Trips))));
}

export function request(
  scene: Scene,
  hotels: string[],
  { tenant = 'acme', id = 'lisbon', card = 'visa' } = {},
): Promise<void> {
  const legs = hotels.map((hotel, at) => ({ flight: ['CDG-LIS', 'LIS-OPO', 'OPO-FNC'][at], hotel }));
  return as(tenant, scene, (trips) => trips.request(id, { card, legs }));
}

const confirmed = (scene: Scene): number => scene.events(TripConfirmed).length;
const confirmedLegs = (scene: Scene): number =>
  scene
    .events(TripRequested)
    .filter(({ tripId }) => scene.events(TripConfirmed).some((trip) => trip.tripId === tripId))
    .flatMap(({ legs }) => legs).length;

export const system = defineSystem({
  services: {
    trips: service(TripsModule),
    flights: service(FlightsModule),
    hotels: service(HotelsModule),
    payments: service(PaymentsModule),
  },
  always: {
    'only a confirmed trip keeps its seats': async (scene) =>
      (await scene.query('flights', 'SELECT FROM seats')).length === confirmedLegs(scene),
    'only a confirmed trip keeps its rooms': (scene) =>
      held(scene, 'hotels', '/rooms/').length === confirmedLegs(scene),
    'only a confirmed trip costs money': (scene) =>
      ['/holds/', '/captures/'].every((path) => held(scene, 'payments', path).length === confirmed(scene)),
    'only a confirmed trip is settled, and once': (scene) =>
      scene.events(SettlementMade).reduce((sum, { trips }) => sum + trips, 0) <= confirmed(scene),
  },
});

const manager = (tenant: string, id: string) => ({
  approves: (scene: Scene) => as(tenant, scene, (trips) => trips.approve(id)),
});

export const scenarios = [
  defineScenario({
    name: 'one leg',
    given: (world) => request(world, ['Ritz']),
    actors: { 'the manager': manager('acme', 'lisbon') },
    periods: 2,
    runs: 60,
    sometimes: {
      'the manager is in time': (scene) => confirmed(scene) === 1,
      'the manager is late': (scene) => scene.events(TripCancelled).length === 1,
      'it is settled': (scene) => scene.events(SettlementMade).length === 1,
    },
  }),
  defineScenario({
    name: 'two legs',
    given: (world) => request(world, ['Ritz', 'Ibis']),
    actors: { 'the manager': manager('acme', 'lisbon') },
    always: { 'the price is that of both legs': (scene) => scene.events(TripPriced)[0].total === 34_000 },
    sometimes: {
      'the manager is in time': (scene) => confirmed(scene) === 1,
      'the manager is late': (scene) => scene.events(TripCancelled).length === 1,
    },
  }),
  defineScenario({
    name: 'the last seat',
    async given(world) {
      await world.query('flights', 'UPDATE flights SET seats = 1');
      for (const id of ['lisbon', 'porto']) await request(world, ['Ritz'], { id });
    },
    deadlines: 'last',
    periods: 0,
    faults: 0,
    always: { 'one trip gets it': (scene) => scene.events(FlightReserved).length === 1 },
  }),
  defineScenario({
    name: 'the partners stop answering',
    given: (world) => request(world, ['Ritz']),
    mayGiveUp: ['Flights.reserve', 'Hotels.book', 'Payments.authorise'],
    deadlines: 'last',
    periods: 0,
    sometimes: {
      'a hold that may exist is voided': (scene) => scene.events(PaymentDeclined)[0]?.mayHaveHappened === true,
    },
  }),
  defineScenario({
    name: 'one of two hotels has closed',
    given: (world) => request(world, ['Ritz', 'Closed']),
    periods: 0,
  }),
  defineScenario({
    name: 'a hotel never answers',
    given: (world) => request(world, ['Silent']),
    periods: 0,
    always: {
      'the refusal says that the room may be booked': (scene) => scene.events(HotelRefused)[0].mayHaveHappened,
    },
  }),
  defineScenario({
    name: 'two tenants',
    async given(world) {
      await request(world, ['Ritz', 'Busy']);
      await request(world, ['Ibis'], { tenant: 'globex', id: 'porto' });
    },
    actors: { "acme's manager": manager('acme', 'lisbon'), "globex's manager": manager('globex', 'porto') },
    runs: 15,
    always: {
      "each room is booked on its own tenant's account": (scene) =>
        held(scene, 'hotels', '/rooms/').every(({ hotel, account }) => (hotel === 'Ibis') === (account === 'globex')),
    },
    sometimes: { 'both are confirmed': (scene) => confirmed(scene) === 2 },
  }),
];
