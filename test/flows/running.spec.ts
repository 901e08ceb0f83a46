// Flows on real databases, in the test kit and the simulator.
import { Sagas } from 'quadrille';
import { defineScenario, defineSystem, simulate, startWorld } from 'quadrille/testing';
import { service } from '../simulation/small.js';
import { Asked, Booked, BOOKINGS, Dropped, eventsOf, flowOf, supplierOf, trip } from './trip.js';

const trips = (...groups) => service('trips', flowOf(...groups), { sagas: [trip] });
const supplier = (...stages) => service('supplier', supplierOf(...stages), { sagas: [trip], sql: BOOKINGS });

const held = async (scene) =>
  (await scene.query('supplier', 'SELECT stage FROM bookings WHERE held ORDER BY stage')).map(({ stage }) => stage);

function worldOf(services) {
  const holder = {};
  beforeAll(async () => void (holder.world = await startWorld(defineSystem({ services }))));
  beforeEach(() => holder.world.reset());
  afterAll(() => holder.world.stop());
  return holder;
}

describe('a flight, then a hotel beside an optional car, then a visa', () => {
  const list = ['flight', ['hotel', { name: 'car', optional: true }], 'visa'];
  const running = worldOf({ trips: trips(...list), supplier: supplier(...list) });

  test('completes with every reply, tells a caller, and keeps no event', async () => {
    const { world } = running;
    await world.given(Asked, { id: 't', skip: ['car'] });
    const ending = await world.get(Sagas, 'trips').outcome(trip, 't');
    expect(ending.data).toEqual({ id: 't', codes: ['FLIGHT', 'HOTEL', 'VISA'] });
    expect(await held(world)).toEqual(['flight', 'hotel', 'visa']);
    expect(await world.query('trips', `SELECT part FROM quadrille.saga_state WHERE name = 'flow trip'`)).toEqual([
      { part: '' },
    ]);
    await expect(world.advanceToDeadline()).rejects.toThrow();
  });

  test('undoes all before a refusal, and says which stage refused and why', async () => {
    const { world } = running;
    await world.given(Asked, { id: 't', refuse: ['visa'] });
    expect(world.events(Dropped)).toEqual([{ id: 't', stage: 'visa', why: 'no visa left' }]);
    expect(await held(world)).toEqual([]);
    expect(world.events(eventsOf('visa').undo)).toEqual([]);
  });

  test('runs once for a saga, and passes over a reply that is for no flow', async () => {
    const { world } = running;
    await world.given(eventsOf('flight').done, { id: 'other', code: 'X' });
    await world.given(Asked, { id: 't' });
    await world.given(Asked, { id: 't' });
    expect(world.events(Booked)).toHaveLength(1);
    expect(world.events(eventsOf('hotel').command)).toHaveLength(1);
  });
});

describe('with participants outside the system', () => {
  const [flight, hotel, mail] = ['flight', 'hotel', 'mail'].map(eventsOf);
  const stray = { name: 'car', optional: true, data: () => ({ id: 'another' }) };
  const running = worldOf({ trips: trips(stray, 'flight', ['hotel', { name: 'mail', final: true }]) });

  test('a stage that never answers is undone, and the flow fails only once the others have been', async () => {
    const { world } = running;
    await world.given(Asked, { id: 't', skip: ['car'] });
    await world.given(flight.done, { id: 't', code: 'F' });
    await world.advanceToDeadline();
    expect([hotel.undo, flight.undo, Dropped].map((event) => world.events(event).length)).toEqual([1, 1, 0]);
    await world.given(hotel.done, { id: 't', code: 'late' });
    await world.given(flight.undone, { id: 't' });
    expect(world.events(Dropped)).toEqual([{ id: 't', stage: expect.any(String), why: 'no answer' }]);
    expect([hotel.undo, Booked].map((event) => world.events(event).length)).toEqual([1, 0]);
  });

  test('a failed flow leaves no deadline behind for a stage that it cannot undo', async () => {
    const { world } = running;
    await world.given(Asked, { id: 't', skip: ['car'] });
    await world.given(flight.done, { id: 't', code: 'F' });
    await world.given(hotel.refused, { id: 't', why: 'closed' });
    await world.given(flight.undone, { id: 't' });
    expect([mail.command, Dropped].map((event) => world.events(event).length)).toEqual([1, 1]);
    await expect(world.advanceToDeadline()).rejects.toThrow();
  });

  test('a command takes only its own fields from the input', async () => {
    const { world } = running;
    await world.given(Asked, { id: 't', skip: ['car'], secret: 'pin' });
    expect(world.events(flight.command)).toEqual([{ id: 't', refuse: [] }]);
  });

  test('a command with another key is refused, since its reply would never be heard', async () => {
    await expect(running.world.when(Asked, { id: 't' })).rejects.toThrow(
      'car.book with the key another, in the saga t',
    );
  });
});

describe('in every order', () => {
  const running = worldOf({ trips: trips('flight', 'hotel'), supplier: supplier('flight', 'hotel', 'car') });
  const allOrNothing = async (scene) => {
    const [booked] = scene.events(Booked);
    expect(scene.events(Booked).length + scene.events(Dropped).length).toBe(1);
    expect(await held(scene)).toEqual(booked?.codes.map((code) => code.toLowerCase()).sort() ?? []);
  };
  const bookedAs = (codes) => (scene) => scene.events(Booked)[0]?.codes.join(' ') === codes;
  const explore = (scenario) =>
    simulate(running.world, defineScenario({ faults: 0, overlaps: false, always: { allOrNothing }, ...scenario }));

  test('all is booked or nothing, whenever a deadline passes', async () => {
    await explore({
      name: 'one trip',
      given: (world) => world.publish(Asked, { id: 't' }),
      sometimes: {
        booked: bookedAs('FLIGHT HOTEL'),
        'a late answer is undone': (scene) => scene.events(eventsOf('hotel').undone).length === 1,
        'an undoing comes first': (scene) =>
          scene.events(eventsOf('hotel').undo).length === 1 && scene.events(eventsOf('hotel').done).length === 0,
      },
    });
  });

  test.each([
    ['adds a stage', ['flight', 'car', 'hotel'], 'FLIGHT CAR HOTEL'],
    ['changes the order', ['hotel', 'flight'], 'HOTEL FLIGHT'],
    ['retires a stage', ['flight', { name: 'hotel', retired: true }], 'FLIGHT'],
  ])('a flow finishes as it began while a release %s', async (name, list, codes) => {
    await explore({
      name,
      deadlines: 'last',
      update: { trips: trips(...list) },
      given: (world) => world.publish(Asked, { id: 't' }),
      always: {
        allOrNothing,
        'one list or the other': (scene) => bookedAs('FLIGHT HOTEL')(scene) || bookedAs(codes)(scene),
      },
      sometimes: { 'the old list': bookedAs('FLIGHT HOTEL'), 'the new list': bookedAs(codes) },
    });
  });

  test('a release that lacks a stage leaves its undoing to one that has it', async () => {
    await explore({
      name: 'a refusal after the new stage',
      deadlines: 'last',
      update: { trips: trips('flight', 'car', 'hotel') },
      given: (world) => world.publish(Asked, { id: 't', refuse: ['hotel'] }),
      sometimes: { 'the car is undone': (scene) => scene.events(eventsOf('car').undone).length === 1 },
    });
  });
});
