// Sagas that begin with several events, deadlines that no action names, waits for services, and operators' actions.
import { checkChoreography, warningsOf } from 'quadrille/manifests';
import { diagramOf } from '../../libs/quadrille/src/tools/docs/diagram.js';
import { serviceCard } from '../../libs/quadrille/src/tools/docs/pages.js';
import { Graph } from '../../libs/quadrille/src/tools/manifest/graph.js';
import { brief, trip } from './trip.js';

const found = (changes = {}, events = {}) => brief(checkChoreography(trip(changes, events)));
const warned = (changes = {}, events = {}) => brief(warningsOf(trip(changes, events)));
const diagram = (choreography) => diagramOf(choreography.sagas[0], new Graph(choreography));

/** As `from > to`. */
function arrows(choreography) {
  const text = diagram(choreography);
  const names = Object.fromEntries([...text.matchAll(/(e\d+)[([{]+"(.*?)"/g)].map(([, id, name]) => [id, name]));
  return [...text.matchAll(/(e\d+) -\S+\|.*\| (e\d+)/g)].map(([, from, to]) => `${names[from]} > ${names[to]}`).sort();
}

/** Payment is by a service, so no action names the deadline. */
const BY_SERVICE = {
  'cards.pay': {
    kind: 'step',
    by: undefined,
    on: ['held'],
    follows: [],
    emits: ['paid'],
    fails: ['declined'],
    needsNoCompensation: 'A hold lapses.',
  },
};
const NO_DEADLINE = { ...BY_SERVICE, 'trips.book': { schedules: [] }, 'trips.expire': null };

describe('a starting action that emits two events', () => {
  const TWO = {
    'trips.book': { emits: ['requested', 'wanted'] },
    'seats.hold': { on: ['wanted'] },
    'seats.free': { undoes: 'wanted' },
  };
  const marker = { requested: { notice: true } };

  test('keeps the whole saga in its diagram', () => {
    expect(arrows(trip(TWO))).toEqual(
      [
        ...arrows(trip()).map((arrow) => arrow.replace(/requested > (held|full)/, 'wanted > $1')),
        'requested > wanted',
      ].sort(),
    );
  });

  test('is told that nothing handles the first, and the advice clears that', () => {
    expect(checkChoreography(trip(TWO))).toMatchObject([
      { rule: 'unhandled', event: 'requested', mend: expect.stringContaining('"notice: true"') },
    ]);
    expect(found(TWO, marker)).toEqual([]);
  });

  test('has its second branch checked', () => {
    expect(found({ ...TWO, 'seats.free': null }, marker)).toEqual(['no-compensation seats.hold wanted']);
    expect(found({ ...TWO, 'seats.free': null, 'seats.hold': null }, marker)).toEqual(['unhandled trips.book wanted']);
    expect(
      found(
        {
          ...TWO,
          'trips.book': { ...TWO['trips.book'], schedules: [] },
          'trips.watch': { on: ['paid'], schedules: ['expired'] },
        },
        marker,
      ),
    ).toEqual(['no-deadline cards.pay held']);
  });

  test('is not held to a branch that has no part in how the saga ends', () => {
    const aside = { 'trips.book': { emits: ['requested', 'seen'] }, 'crm.note': { on: ['seen'], emits: ['noted'] } };
    expect(found(aside)).toEqual([]);
    expect(arrows(trip(aside))).toContain('requested > seen');
    const undone = { ...aside, 'crm.forget': { kind: 'compensation', on: ['cancelled'], undoes: 'seen' } };
    expect(found(undone)).toEqual([]);
    expect(arrows(trip(undone))).toContain('seen > noted');
  });
});

test('two handlers that are missing from one chain are two gaps, each with its own sides', () => {
  const chain = {
    'trips.confirm': { on: ['e'] },
    'mail.two': { on: ['b'], emits: ['c'], needsNoCompensation: 'Mail.' },
    'mail.four': { on: ['d'], emits: ['e'], needsNoCompensation: 'Mail.' },
  };
  expect(
    checkChoreography(trip(chain))
      .map(({ problem }) => problem)
      .sort(),
  ).toEqual([
    'The saga trip has a gap: nothing handles c, and no service emits d.',
    'The saga trip has a gap: nothing handles paid, and no service emits b.',
  ]);
});

test('a notice is not advised where the saga depends on the event', () => {
  const mendOf = (changes) => checkChoreography(trip(changes))[0].mend;
  expect(mendOf({ 'trips.giveUp': null })).not.toContain('notice');
  expect(mendOf({ 'seats.hold': { emits: ['held', 'counted'] } })).toContain('notice');
});

test('the advice for a step names every event that it has to be undone on', () => {
  const twoWays = {
    'seats.free': null,
    'trips.decline': { emits: ['confirmed'] },
    'cards.pay': { emits: ['paid'], fails: ['declined'] },
  };
  expect(checkChoreography(trip(twoWays))).toMatchObject([
    { mend: expect.stringContaining('on cancelled and on declined') },
  ]);
  const undo = (on) => ({ kind: 'compensation', undoes: 'requested', on: [on] });
  expect(found({ ...twoWays, 'seats.a': undo('cancelled'), 'seats.b': undo('declined') })).toEqual([]);
});

test('a diagram shows a deadline that no action names, and not what is scheduled for a task', () => {
  const mail = { 'mail.ticket': { on: ['confirmed'], schedules: ['due'] }, 'mail.send': { kind: 'task', on: ['due'] } };
  const choreography = trip({ ...BY_SERVICE, ...mail });
  expect(diagram(choreography)).toContain('{{"expired"}}:::deadline');
  expect(arrows(choreography)).toEqual(expect.arrayContaining(['requested > expired', 'expired > cancelled']));
  expect(diagram(choreography)).not.toContain('due');
});

describe('a wait for another service', () => {
  test('with no deadline is one warning, where it begins, and no finding', () => {
    expect(found(NO_DEADLINE)).toEqual([]);
    expect(warningsOf(trip(NO_DEADLINE))).toMatchObject([
      {
        rule: 'no-deadline',
        handler: 'trips.book',
        problem: 'After requested the saga trip waits for seats, and no deadline ends that if no answer comes.',
      },
    ]);
  });

  test('is cleared by either advice', () => {
    expect(warned(BY_SERVICE)).toEqual([]);
    expect(
      warned({ ...NO_DEADLINE, 'trips.book': { schedules: [], needsNoDeadline: 'Nobody is in a hurry.' } }),
    ).toEqual([]);
  });

  test.each([
    ['leads to no ending', { 'trips.expire': { emits: [] } }],
    [
      'is set only once the answer has come',
      { 'trips.book': { schedules: [] }, 'trips.confirm': { schedules: ['expired'] } },
    ],
  ])('is not covered by a deadline that %s', (_, changes) => {
    expect(warned({ ...BY_SERVICE, ...changes })).toEqual(['no-deadline trips.book requested']);
  });

  test('is not covered by the deadline of an action that has been taken', () => {
    const ticketing = {
      'trips.confirm': { emits: ['ordered'] },
      'tickets.print': { on: ['ordered'], emits: ['printed'], needsNoCompensation: 'Paper.' },
      'trips.finish': { on: ['printed'], emits: ['confirmed'] },
    };
    expect(warned(ticketing)).toEqual(['no-deadline trips.confirm ordered']);
  });

  test('is not one for a service that the saga does not depend on, nor for undoing', () => {
    const marked = { ...NO_DEADLINE, 'trips.book': { schedules: [], needsNoDeadline: 'No hurry.' } };
    const more = {
      'trips.decline': { emits: ['abandoned'] },
      'seats.free': { on: ['abandoned'], emits: ['freed'] },
      'trips.close': { on: ['freed'], emits: ['cancelled'] },
      'mail.thank': { on: ['confirmed'], emits: ['thanked'] },
      'crm.note': { on: ['thanked'] },
    };
    expect(warned({ ...marked, ...more })).toEqual([]);
  });

  test('is no warning on top of the finding that a deadline is never scheduled', () => {
    const changes = { 'trips.book': { schedules: [] } };
    expect([found(changes), warned(changes)]).toEqual([['no-deadline cards.pay held'], []]);
  });
});

describe('an action that only operators call', () => {
  const operator = { description: 'Calls the trip off.' };
  const REPAIRS = {
    'trips.abort': { kind: 'action', operator, emits: ['cancelled'] },
    'trips.extend': { kind: 'action', operator: {}, schedules: ['expired'] },
    'cards.waive': { kind: 'action', operator: {}, emits: ['paid', 'forgiven'] },
    'trips.void': { kind: 'action', operator: {}, emits: ['voided'] },
  };

  test('gives no finding, even where only it sets a compensation off', () => {
    const all = { ...REPAIRS, 'seats.void': { kind: 'compensation', undoes: 'requested', on: ['voided'] } };
    expect([found(all), warned(all)]).toEqual([[], []]);
  });

  test('changes no diagram, and is no wait', () => {
    const choreography = trip(REPAIRS);
    expect(diagram(choreography)).toBe(diagram(trip()));
    expect(choreography.handlers.flatMap(({ waits }) => waits)).toHaveLength(1);
  });

  test('does not hide the lack of the handler whose event it can send', () => {
    expect(found({ ...REPAIRS, 'trips.giveUp': null })).toEqual(['unhandled seats.hold full']);
  });

  test("is on its service's card", () => {
    const choreography = trip(REPAIRS);
    expect(serviceCard('trips', choreography, new Graph(choreography)).join()).toContain(
      'Open to operators: Calls the trip off.',
    );
  });
});
