// What the tools make of a flow, and what is refused as it is written.
import fc from 'fast-check';
import { defineEvent } from 'quadrille';
import { defineFlow } from 'quadrille/flows';
import { checkChoreography, joinManifests, warningsOf } from 'quadrille/manifests';
import { z } from 'zod';
import { declarationsOf } from '../../libs/quadrille/src/model/handlers/declarations.js';
import { breakingChanges } from '../../libs/quadrille/src/tools/check/changes.js';
import { snapshotOf } from '../../libs/quadrille/src/tools/check/snapshot.js';
import { manifestOf } from '../../libs/quadrille/src/tools/manifest/from-declarations.js';
import { Asked, ENDINGS, eventsOf, flowOf, optionsOf, supplierOf, trip } from './trip.js';

const manifest = (service, declarations) => manifestOf({ identity: { service, sagas: [trip] }, declarations });
const asking = { kind: 'action', handler: 'Trips.ask', pattern: '', emits: [Asked] };

function choreographyOf(groups, served = groups.flat()) {
  return joinManifests([
    manifest('trips', [asking, ...declarationsOf(flowOf(...groups))]),
    ...served.map((stage) => manifest(stage.name ?? stage, declarationsOf(supplierOf(stage)))),
  ]);
}

const brief = (findings) => findings.map(({ rule, handler, event }) => `${rule} ${handler} ${event}`);

test('a flow is ordinary steps and deadlines', () => {
  const { handlers, sagas } = choreographyOf(['flight', 'hotel']);
  const lines = handlers
    .filter(({ service, kind }) => service === 'trips' && kind === 'step')
    .map(({ name, on, emits, fails, schedules }) => `${name}: ${on} → ${[...emits, ...fails, ...schedules].join(' ')}`);
  expect(lines).toEqual([
    'TripFlow.start: asked → flight.book trip.flight.deadline',
    'TripFlow.flightDone: flight.booked → hotel.book trip.hotel.deadline',
    'TripFlow.flightRefused: flight.full → dropped',
    'TripFlow.flightUndone: flight.cancelled → dropped',
    'TripFlow.flightOverdue: trip.flight.deadline → flight.cancel dropped',
    'TripFlow.hotelDone: hotel.booked → booked',
    'TripFlow.hotelRefused: hotel.full → flight.cancel',
    'TripFlow.hotelUndone: hotel.cancelled → flight.cancel',
    'TripFlow.hotelOverdue: trip.hotel.deadline → hotel.cancel flight.cancel',
  ]);
  expect(sagas[0].failures).toContain('dropped');
  expect(sagas[0].failures).not.toContain('booked');
});

test('check finds nothing wrong with any flow whose participants do their part', () => {
  const stage = fc.record({ optional: fc.boolean(), final: fc.boolean() });
  const lists = fc.array(fc.array(stage, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(lists, (list) => {
      const choreography = choreographyOf(
        list.map((group, at) => group.map((one, beside) => ({ ...one, name: `s${at}${beside}` }))),
      );
      expect([...checkChoreography(choreography), ...warningsOf(choreography)]).toEqual([]);
    }),
    { seed: 1, numRuns: 150 },
  );
});

test('check finds a command that nobody serves, an undoing that nobody does, and work that would stand', () => {
  const found = (...args) => checkChoreography(choreographyOf(...args)).map(({ problem }) => problem);
  expect(found(['flight', 'hotel'], ['flight']).join()).toMatch(/nothing handles hotel\.book/);
  expect(found(['flight', 'hotel'], [{ name: 'flight', final: true }, 'hotel']).join()).toMatch(/flight\.cancel/);
  expect(brief(checkChoreography(choreographyOf([{ name: 'flight', final: true, mayStand: false }, 'hotel'])))).toEqual(
    ['no-compensation Supplier.flightBook flight.book'],
  );
});

test('check lets a release add, move or retire a stage, and not remove one', () => {
  const deployed = snapshotOf(choreographyOf(['flight', 'hotel']));
  const breaks = (...args) => brief(breakingChanges(deployed, choreographyOf(...args)));
  expect(breaks(['flight', 'car', 'hotel'])).toEqual([]);
  expect(breaks(['hotel', 'flight'])).toEqual([]);
  expect(breaks(['flight', { name: 'hotel', retired: true }])).toEqual([]);
  expect(breaks(['flight'], ['flight', 'hotel']).join()).toMatch(/breaks-\S+ \S+ trip\.hotel\.deadline/);
});

describe('a flow is refused as it is written', () => {
  const one = (changes, name = 'flight') =>
    defineFlow(trip).stage(name, { ...optionsOf({ name: 'flight' }), ...changes });
  const { command, undo, done } = eventsOf('flight');
  test.each([
    ['with no saga', () => defineFlow({ name: 'trip' }), 'takes a saga from defineSaga'],
    ['with a name that is no word', () => one({}, 'the flight'), 'must have a name such as'],
    ['with no deadline', () => one({ deadline: undefined }), 'deadline of the stage flight of trip must be a whole'],
    ['with no word on undoing', () => one({ undo: undefined }), `or 'none' if its work may stand`],
    ['with an undoing that has no reply', () => one({ undo: { send: undo } }), '"done" in "undo" of the stage flight'],
    ['with no reply', () => one({ done: [] }), '"done" of the stage flight of trip must have an event'],
    ['with an undefined event', () => one({ refused: [undefined] }), 'look for an import cycle'],
    ['with an event that has no topic', () => one({ send: defineEvent({ ...command, topic: undefined }) }), 'a topic'],
    [
      'with no data for an event that does not list its fields',
      () => one({ send: defineEvent({ ...command, schema: z.any() }) }),
      'flight.book does not list its fields',
    ],
    ['with a condition that is no function', () => one({ when: true }), '"when" of the stage flight of trip must be'],
    ['with one event in two roles', () => one({ refused: done }).end(ENDINGS), 'uses flight.booked twice'],
    ['with one name twice', () => flowOf('flight', 'flight'), 'two stages named flight'],
    ['with another ending', () => one({}).end({ ...ENDINGS, failed: { send: undo } }), `not in its saga's "endsWith"`],
    ['with too many stages', () => flowOf(...Array.from({ length: 101 }, (_, n) => `s${n}`)), 'over 100 stages'],
  ])('%s', (_, write, message) => expect(write).toThrow(message));
});
