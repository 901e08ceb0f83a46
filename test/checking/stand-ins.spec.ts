// The trip's services, played from their manifests beside one another's real code.
import { Controller, Logger } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import pg from 'pg';
import { Action, defineEvent, QuadrilleModule, Step } from 'quadrille';
import { loadManifests } from 'quadrille/manifests';
import { pg as pgAdapter } from 'quadrille/pg';
import { defineScenario, defineSystem, simulate, StandIn, standIn, startWorld } from 'quadrille/testing';
import { z } from 'zod';
import config from '../../examples/trip/quadrille.config.js';
import * as events from '../../examples/trip/src/events.js';
import { parseManifest } from '../../libs/quadrille/src/tools/manifest/from-file.js';

// Late, because nestjs-cls requires Nest, which Jest allows only once that has loaded.
const { as, request, system } = await import('../../examples/trip/src/scenarios.js');

const manifests: Record<string, any> = {};
beforeAll(async () => {
  Logger.overrideLogger(['fatal']);
  for (const one of await loadManifests({ ...config, root: process.cwd() })) manifests[one.service] = one;
});

function worldOf(services) {
  const held: any = {};
  beforeAll(async () => void (held.world = await startWorld(defineSystem({ services: services() }))));
  beforeEach(() => held.world.reset());
  afterAll(() => held.world.stop());
  return held;
}

describe('trips, beside the manifests of its three neighbours', () => {
  const held = worldOf(() => ({
    trips: system.services.trips,
    flights: standIn(manifests.flights, { payloads: { 'flight.reserved': ({ data }) => ({ price: 100 * data.leg }) } }),
    hotels: standIn(manifests.hotels),
    payments: standIn(manifests.payments),
  }));

  test('each gives its usual answer, about the same saga and item', async () => {
    const { world } = held;
    await request(world, ['Ritz', 'Ibis']);
    await world.settle();
    expect(world.events(events.HotelBooked)).toEqual([1, 2].map((leg) => ({ tripId: 'lisbon', leg, price: 1 })));
    expect(world.events(events.PaymentAuthorised)).toEqual([{ tripId: 'lisbon', total: 302 }]);
    await as('acme', world, (trips) => trips.approve('lisbon'));
    await world.settle();
    expect(world.events(events.TripConfirmed)).toHaveLength(1);
  });

  test('a test says how one answers, until the world is reset', async () => {
    const { world } = held;
    world.get(StandIn, 'hotels').answer(events.LegRequested, events.HotelRefused, { reason: 'Closed.' });
    await request(world, ['Ritz']);
    await world.settle();
    expect(world.events(events.TripCancelled)).toEqual([{ tripId: 'lisbon', reason: 'Closed.' }]);

    await world.reset();
    world.get(StandIn, 'payments').answer('trip.priced', []);
    await request(world, ['Ritz']);
    await world.settle();
    expect([events.HotelBooked, events.PaymentAuthorised].map((event) => world.events(event).length)).toEqual([1, 0]);
  });

  test('a test cannot have one say what its manifest does not', async () => {
    const hotels = held.world.get(StandIn, 'hotels');
    expect(() => hotels.answer('trip.priced', [])).toThrow(
      'hotels does not answer trip.priced. It answers leg.requested.',
    );
    expect(() => hotels.answer('leg.requested', 'flight.refused')).toThrow(
      'It can send hotel.booked and hotel.refused.',
    );
    await expect(hotels.act('hotel.booked')).rejects.toThrow('no action of hotels emits hotel.booked');
    hotels.answer('leg.requested', 'hotel.booked', { price: -1 });
    await request(held.world, ['Ritz']);
    await expect(held.world.settle()).rejects.toThrow(
      /hotel\.booked that does not fit the schema in its manifest \(price: /,
    );
  });

  test('recurring work falls due', async () => {
    await held.world.advance(86_400_000);
    expect(held.world.events(events.SettlementMade)).toHaveLength(1);
  });

  test('simulate tries every answer, with each value of a boolean', async () => {
    const has =
      (event, fields = {}) =>
      (scene) =>
        scene.events(event).some((data) => Object.entries(fields).every(([name, value]) => data[name] === value));
    const report = await simulate(
      held.world,
      defineScenario({
        name: 'one leg',
        given: (world) => request(world, ['Ritz']),
        periods: 0,
        faults: 0,
        sometimes: {
          'no flight': has(events.FlightRefused),
          'no room': has(events.HotelRefused, { mayHaveHappened: false }),
          'perhaps a room': has(events.HotelRefused, { mayHaveHappened: true }),
          'no money': has(events.PaymentDeclined),
          'no approval': has(events.PaymentAuthorised),
        },
      }),
    );
    expect(report).toMatchObject({ mode: 'exhaustive', passed: true });
  });
});

describe('flights, beside the manifests of the service that runs the saga and the others', () => {
  const held = worldOf(() => ({
    flights: system.services.flights,
    trips: standIn(manifests.trips, { deadlines: { 'trip.approval-expired': 1000 } }),
    hotels: standIn(manifests.hotels),
    payments: standIn(manifests.payments),
  }));
  const legs = ['CDG-LIS', 'LIS-OPO'].map((flight) => ({ flight, hotel: 'Ritz' }));
  const seats = async (scene) => (await scene.query('flights', 'SELECT FROM seats')).length;

  test('an action starts a saga, whose list is split and joined again, and the awaited action is taken', async () => {
    const { world } = held;
    const tripId = await world.get(StandIn, 'trips').act(events.TripRequested, { legs });
    await world.advance(5000);
    expect(world.events(events.LegRequested)).toEqual(legs.map((leg, at) => ({ tripId, leg: at + 1, ...leg })));
    expect([world.events(events.TripConfirmed), world.events(events.TripCancelled)]).toEqual([[{ tripId }], []]);
    expect(await world.get(StandIn, 'trips').act(events.TripRequested)).not.toBe(tripId);
  });

  test('its deadline passes if nobody acts, and a test can act later', async () => {
    const { world } = held;
    const trips = world.get(StandIn, 'trips');
    trips.answer('Trips.approve', []);
    for (const tripId of ['late', 'in-time']) await trips.act(events.TripRequested, { tripId, legs });
    await world.advance(999);
    expect(await seats(world)).toBe(4);
    await trips.act(events.TripApproved, { tripId: 'in-time' });
    await world.advance(1);
    expect(world.events(events.TripCancelled)).toMatchObject([{ tripId: 'late' }]);
    expect(world.events(events.TripConfirmed)).toEqual([{ tripId: 'in-time' }]);
    expect(await seats(world)).toBe(2);
  });

  test("a scenario's actors can direct one", async () => {
    const scenario = defineScenario({
      name: 'a hotel closes',
      actors: {
        'the traveller': {
          books: (scene) => scene.get(StandIn, 'trips').act(events.TripRequested, { legs: legs.slice(0, 1) }),
        },
        'the hotel': {
          closes: (scene) =>
            scene.get(StandIn, 'hotels').answer(events.LegRequested, events.HotelRefused, { reason: 'Closed.' }),
        },
      },
      periods: 0,
      faults: 0,
      sometimes: {
        'it closes in time': (scene) => scene.events(events.TripCancelled)[0]?.reason === 'Closed.',
        'it closes too late': (scene) => scene.events(events.TripConfirmed).length === 1,
      },
    });
    expect(await simulate(held.world, scenario)).toMatchObject({ mode: 'exhaustive', passed: true });
  });

  test('simulate ends the saga in every way, and once', async () => {
    const count = (scene, event) => scene.events(event).length;
    const report = await simulate(
      held.world,
      defineScenario({
        name: 'one leg',
        given: (world) => world.get(StandIn, 'trips').act(events.TripRequested, { legs: legs.slice(0, 1) }),
        periods: 0,
        faults: 0,
        always: {
          'it ends once': (scene) => count(scene, events.TripConfirmed) + count(scene, events.TripCancelled) === 1,
          'only a confirmed trip keeps its seat': async (scene) =>
            (await seats(scene)) === count(scene, events.TripConfirmed),
        },
        sometimes: {
          'it is confirmed': (scene) => count(scene, events.TripConfirmed) === 1,
          'the deadline passes': (scene) => count(scene, events.PaymentAuthorised) > count(scene, events.TripApproved),
        },
      }),
    );
    expect(report).toMatchObject({ mode: 'exhaustive', passed: true });
  });
});

test('standIn refuses what it cannot use', () => {
  expect(() => standIn('hotels.json' as never)).toThrow('readManifest(path)');
  expect(() => standIn(manifests.hotels, { payloads: { 'hotel.bookd': () => ({}) } })).toThrow('which it never sends');
  expect(() => standIn(manifests.trips, { deadlines: { 'trip.priced': 1 } })).toThrow('not one of its deadlines');
});

describe('a manifest that was written by hand', () => {
  const event = (type, schema) => defineEvent({ type, topic: 'shop', schema, key: ({ id }: any) => id });
  const order = z.object({ id: z.string() });
  const Ordered = event('ordered', order.extend({ sku: z.string() }));
  const Packed = event(
    'packed',
    order.extend({ sku: z.string(), code: z.string().refine((code) => code.startsWith('PK')) }),
  );
  const [Recalled, Unpacked, Refused, Dropped] = ['recalled', 'unpacked', 'refused', 'dropped'].map((type) =>
    event(type, order),
  );

  @Controller()
  class Shop {
    @Action({ emits: [Ordered, Dropped] }) order() {}
    @Step({ on: Packed }) @Step({ on: Recalled }) @Step({ on: Unpacked }) note() {}
  }
  const shop = ({ databaseUrl }) => {
    const pool = new pg.Pool({ connectionString: databaseUrl, allowExitOnIdle: true });
    const database = { module: class {}, providers: [{ provide: pg.Pool, useValue: pool }], exports: [pg.Pool] };
    const options = {
      service: 'shop',
      kafka: { brokers: ['unused'] },
      database: pgAdapter(pg.Pool),
      imports: [database],
    };
    return Test.createTestingModule({ imports: [QuadrilleModule.forRoot(options)], controllers: [Shop] });
  };
  // It has no schemas and no keys, and does not list what it reads.
  const depot = parseManifest('depot.json', {
    service: 'depot',
    events: ['packed', 'refused', 'recalled', 'unpacked'].map((type) => ({ type, topic: 'shop' })),
    handlers: [
      { kind: 'step', name: 'pack', on: 'ordered', emits: ['packed'], fails: ['refused'] },
      { kind: 'compensation', name: 'unpack', undoes: 'ordered', on: 'dropped', emits: ['unpacked'] },
      { kind: 'action', name: 'recall', follows: [{ event: 'packed', optional: true }], emits: ['recalled'] },
    ],
  });
  const payloads = {
    packed: ({ data }) => ({ lamp: { code: 'PK1' }, none: [] })[data.sku] ?? {},
  };
  const held = worldOf(() => ({ shop, depot: standIn(depot, { payloads }) }));

  test('takes what it lacks from the real services, and says when a payload will not do for one', async () => {
    await held.world.given(Ordered, { id: '1', sku: 'lamp' });
    expect(held.world.events(Packed)).toEqual([{ id: '1', sku: 'lamp', code: 'PK1' }]);
    await expect(held.world.given(Ordered, { id: '2', sku: 'rug' })).rejects.toThrow(
      /made a payload for packed that shop cannot read \(it fails its schema: code: .*payloads: \{ 'packed'/,
    );
  });

  test('undoes only a step that took effect, and skips one whose compensation came first', async () => {
    const { world } = held;
    await world.given(Ordered, { id: 'packed', sku: 'lamp' });
    await world.given(Ordered, { id: 'refused', sku: 'none' });
    for (const id of ['packed', 'refused', 'early']) await world.given(Dropped, { id });
    await world.given(Ordered, { id: 'early', sku: 'lamp' });
    expect([Packed, Refused, Unpacked].map((one) => world.events(one).map(({ id }) => id))).toEqual([
      ['packed'],
      ['refused'],
      ['packed'],
    ]);
  });

  test('takes an optional action in some schedules, and not in a plain world', async () => {
    const given = (world) => world.publish(Ordered, { id: '1', sku: 'lamp' });
    const count = (scene) => [Packed, Recalled].map((one) => scene.events(one).length).join();
    const sometimes = Object.fromEntries(
      ['0,0', '1,0', '1,1'].map((counts) => [counts, (scene) => count(scene) === counts]),
    );
    expect(await simulate(held.world, defineScenario({ name: 'recall', given, sometimes }))).toMatchObject({
      endings: 3,
    });
    given(held.world);
    await held.world.settle();
    expect(count(held.world)).toBe('1,0');
  });

  test('has to come after a service that knows the topics', async () => {
    await expect(startWorld(defineSystem({ services: { depot: standIn(depot), shop } }))).rejects.toThrow(
      'the manifest of depot does not give the topic of ordered. List its stand-in after',
    );
  });
});
