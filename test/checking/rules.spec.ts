import { checkChoreography, joinManifests } from 'quadrille/manifests';
import { breakingChanges, staleness } from '../../libs/quadrille/src/tools/check/changes.js';
import { snapshotOf } from '../../libs/quadrille/src/tools/check/snapshot.js';
import { brief, trip, tripManifests } from './trip.js';

const found = (changes = {}, events = {}) => brief(checkChoreography(trip(changes, events)));
const object = (properties, required = Object.keys(properties)) => ({
  schema: { type: 'object', properties, required },
});
const text = { type: 'string' };

test('a correct saga has no findings, whatever the order of its services', () => {
  expect(found()).toEqual([]);
  expect(checkChoreography(joinManifests(tripManifests().reverse()))).toEqual([]);
});

test('a choreography is plain data, and says who is waited for and until when', () => {
  const choreography = trip();
  expect(JSON.parse(JSON.stringify(choreography))).toEqual(choreography);
  expect(choreography.handlers.flatMap(({ waits }) => waits)).toEqual([{ after: 'held', deadline: 'trips/expired' }]);
  expect(choreography.sagas[0].failures.toSorted()).toEqual(['cancelled', 'declined', 'full', 'trips/expired']);
});

describe('never-emitted', () => {
  test.each(['step', 'task', 'subscription'])('finds a %s for an event that nobody emits', (kind) => {
    expect(found({ 'mail.send': { kind, on: ['payed'] } })).toEqual(['never-emitted mail.send payed']);
  });

  test('is not satisfied by another service scheduling an event of the same type', () => {
    expect(found({ 'seats.expire': { on: ['expired'] } })).toEqual(['never-emitted seats.expire expired']);
  });

  test('finds an ending that nobody emits', () => {
    expect(checkChoreography(trip({ 'trips.confirm': { emits: [] } }))).toMatchObject([
      { rule: 'no-ending', handler: 'cards.pay', event: 'paid', also: [{ service: 'trips', event: 'confirmed' }] },
    ]);
  });
});

describe('unhandled', () => {
  const audited = { 'seats.hold': { emits: ['held', 'counted'] } };

  test('finds a saga event that nobody handles, even if a subscription watches it', () => {
    expect(found({ ...audited, 'stats.count': { kind: 'subscription', on: ['counted'] } })).toEqual([
      'unhandled seats.hold counted',
    ]);
  });

  test('lets a notice be', () => expect(found(audited, { counted: { notice: true } })).toEqual([]));

  test('lets an event outside every saga be', () => {
    expect(found({ 'seats.add': { kind: 'action', emits: ['added'] } })).toEqual([]);
  });
});

describe('no-ending', () => {
  const detour = {
    'trips.giveUp': { emits: ['waitlisted'] },
    'mail.send': { on: ['waitlisted'], needsNoCompensation: 'Mail.' },
  };

  test('names only the last event of a path that stops short', () => {
    expect(found(detour)).toEqual(['no-ending trips.giveUp waitlisted']);
  });

  test('does not count on an action that may never come', () => {
    const leave = (cue) => ({
      'trips.leave': { kind: 'action', follows: [{ event: 'waitlisted', ...cue }], emits: ['cancelled'] },
    });
    expect(found({ ...detour, ...leave({ optional: true }) })).toEqual(['no-ending trips.giveUp waitlisted']);
    expect(found({ ...detour, ...leave({ unbounded: 'No hurry.' }) })).toEqual([]);
  });

  test('expects nothing of what happens after the end', () => {
    expect(found({ 'seats.free': { emits: ['freed'] }, 'mail.send': { on: ['freed'] } })).toEqual([]);
  });

  test('leaves the saga that an ending starts to be judged on its own', () => {
    const manifests = tripManifests({
      'reviews.ask': { on: ['confirmed'], emits: ['asked'] },
      'reviews.close': { on: ['asked'], emits: ['reviewed'] },
    });
    manifests.at(-1).sagas.push({ name: 'review', startsWith: 'asked', endsWith: ['reviewed'] });
    const choreography = joinManifests(manifests);
    expect(checkChoreography(choreography)).toEqual([]);
    expect(choreography.sagas[1].events).toEqual(['asked', 'reviewed']);
  });
});

describe('no-compensation', () => {
  test('finds a step before a failure, and says how to mend it', () => {
    expect(checkChoreography(trip({ 'seats.free': null }))).toEqual([
      {
        rule: 'no-compensation',
        service: 'seats',
        handler: 'seats.hold',
        saga: 'trip',
        event: 'requested',
        problem: 'Nothing undoes it when the saga trip fails with expired or declined.',
        mend: expect.stringContaining('Add to seats a @Compensation that undoes requested on cancelled'),
      },
    ]);
  });

  test('takes a reason in place of a compensation', () => {
    expect(found({ 'seats.free': null, 'seats.hold': { needsNoCompensation: 'Holds lapse.' } })).toEqual([]);
  });

  test('finds a compensation that covers only some of the failures', () => {
    const [finding, ...rest] = checkChoreography(trip({ 'seats.free': { on: ['declined'] } }));
    expect([finding.problem, ...rest]).toEqual(['Nothing undoes it when the saga trip fails with expired.']);
  });

  test.each(['requested', 'held', 'paid'])('finds a step on %s, which a failure can race', (event) => {
    expect(found({ 'hotel.book': { on: [event] } })).toEqual([`no-compensation hotel.book ${event}`]);
  });

  test('lets a step be that comes only when the outcome is decided', () => {
    expect(found({ 'mail.ticket': { on: ['confirmed'] }, 'mail.sorry': { on: ['full'] } })).toEqual([]);
  });

  test('wants the service of a task to hear of the failure', () => {
    const task = { 'hotel.book': { kind: 'task', on: ['held'] } };
    expect(found(task)).toEqual(['no-compensation hotel.book held']);
    expect(found({ ...task, 'hotel.unbook': { kind: 'task', on: ['cancelled'] } })).toEqual([]);
  });

  test('sees a failure where only a deadline leads to an ending', () => {
    const noRefusals = {
      'trips.giveUp': null,
      'trips.decline': null,
      'seats.hold': { fails: [] },
      'cards.pay': { emits: ['paid'] },
    };
    expect(found({ ...noRefusals, 'seats.free': null })).toEqual(['no-compensation seats.hold requested']);
  });

  test('does not take a refusal for a failure while the traveller may try again', () => {
    const follows = ['held', 'declined'].map((event) => ({ event, deadline: 'expired' }));
    expect(found({ 'trips.decline': null, 'cards.pay': { follows, emits: ['paid'], fails: ['declined'] } })).toEqual(
      [],
    );
  });

  test('sees a refusal in a saga with one ending for both outcomes', () => {
    const manifests = tripManifests({
      'trips.book': { schedules: [] },
      'trips.expire': null,
      'trips.giveUp': { emits: ['confirmed'] },
      'trips.decline': { emits: ['confirmed'] },
      'seats.free': null,
      'cards.pay': { kind: 'step', on: ['held'], follows: [], emits: ['paid'], fails: ['declined'] },
    });
    for (const { sagas } of manifests) sagas[0].endsWith = ['confirmed'];
    const findings = checkChoreography(joinManifests(manifests));
    expect(brief(findings)).toEqual(['no-compensation seats.hold requested']);
    // Undoing on the ending would undo every success too.
    expect(findings[0].mend).toContain('undoes requested on declined');
  });
});

describe('idle-compensation', () => {
  test.each([
    ['nobody emits', 'aborted', {}, 'no service emits aborted'],
    [
      'is not of its saga',
      'closed',
      { 'seats.close': { kind: 'action', emits: ['closed'] } },
      'does not occur in the saga trip',
    ],
    ["is its own step's refusal", 'full', {}, 'only when seats.hold has refused'],
  ])('finds a trigger that %s', (_, trigger, more, problem) => {
    const extra = { 'seats.undo': { kind: 'compensation', undoes: 'requested', on: [trigger] } };
    expect(checkChoreography(trip({ ...extra, ...more }))).toMatchObject([
      { rule: 'idle-compensation', handler: 'seats.undo', problem: expect.stringContaining(problem) },
    ]);
  });
});

describe('no-deadline', () => {
  const waiting = (cue) => ({ 'cards.pay': { follows: [{ event: 'held', ...cue }] } });
  const problems = (changes) =>
    checkChoreography(trip(changes)).flatMap(({ rule, problem }) => (rule === 'no-deadline' ? [problem] : []));

  test('finds a wait with no deadline, unless it is unbounded', () => {
    expect(problems(waiting({}))).toEqual(['After held the saga trip waits for the traveller, with no deadline.']);
    expect(found(waiting({ unbounded: 'Agents pay monthly.' }))).toEqual([]);
  });

  test.each([
    ['is misspelt', waiting({ deadline: 'expird' }), 'nothing schedules its deadline, expird'],
    ['is not scheduled', { 'trips.book': { schedules: [] } }, 'nothing schedules its deadline, expired'],
    [
      'is set on only one way in',
      { 'trips.import': { kind: 'action', emits: ['requested'] } },
      'without having scheduled',
    ],
    [
      'is set too late',
      { 'trips.book': { schedules: [] }, 'trips.confirm': { schedules: ['expired'] } },
      'without having scheduled',
    ],
    ['ends nothing', { 'trips.expire': { emits: [] } }, 'leads to no ending'],
  ])('finds a deadline that %s', (_, changes, problem) => {
    expect(problems(changes)).toEqual([expect.stringContaining(problem)]);
  });

  test.each(['requested', 'held'])('takes a deadline that a step on %s sets', (event) => {
    expect(found({ 'trips.book': { schedules: [] }, 'trips.watch': { on: [event], schedules: ['expired'] } })).toEqual(
      [],
    );
  });
});

describe('unplaced-action', () => {
  const cancel = (follows) => ({ 'trips.cancel': { kind: 'action', emits: ['cancelled'], follows } });

  test('finds an action that moves a saga on and does not say when', () => {
    expect(found(cancel([]))).toEqual(['unplaced-action trips.cancel cancelled']);
    expect(found(cancel([{ event: 'requested', optional: true }]))).toEqual([]);
  });
});

describe('cycle', () => {
  const echo = {
    'crm.edit': { kind: 'action', emits: ['edited'] },
    'mail.copy': { on: ['edited'], emits: ['copied'] },
    'crm.copy': { on: ['copied'], emits: ['edited'] },
  };

  test('tells each cycle once, in or out of a saga', () => {
    expect(checkChoreography(trip(echo))).toMatchObject([
      { rule: 'cycle', problem: 'It can set itself off for ever: copied → edited → copied.' },
    ]);
  });

  test('finds a task that schedules itself, unless it says what ends that', () => {
    const poll = (mark) => ({
      'mail.ticket': { on: ['confirmed'], schedules: ['poll'] },
      'mail.poll': { kind: 'task', on: ['poll'], schedules: ['poll'], ...mark },
    });
    expect(found(poll({}))).toEqual(['cycle mail.poll poll']);
    expect(found(poll({ loopsUntil: 'the ticket is printed' }))).toEqual([]);
  });
});

describe('disagreement and no-schema', () => {
  test('finds a reader on another topic', () => {
    expect(found({}, { 'trips.paid': { topic: 'payments' } })).toEqual(['disagreement trips.confirm paid']);
  });

  test('lets a reader ask for less than is emitted, but not for more', () => {
    const paid = object({ id: text, card: text });
    expect(found({}, { paid, 'trips.paid': object({ id: text }) })).toEqual([]);
    expect(found({}, { paid, 'trips.paid': object({ iban: text }) })).toEqual(['disagreement trips.confirm paid']);
  });

  test('finds two ideas of one saga', () => {
    const manifests = tripManifests();
    manifests[1].sagas[0].endsWith = ['confirmed'];
    expect(brief(checkChoreography(joinManifests(manifests)))).toEqual(['disagreement seats']);
  });

  test('finds a schema that cannot be compared', () => {
    expect(found({}, { paid: { schemaError: 'no converter' } })).toEqual(['no-schema trips.confirm paid']);
  });
});

describe('against the snapshot', () => {
  const before = object({ id: text, seat: text });
  const deployed = snapshotOf(trip({}, { paid: before, expired: before }));
  const after = (events, changes = {}) => trip(changes, { paid: before, expired: before, ...events });
  const breaks = (events, changes = {}) => brief(breakingChanges(deployed, after(events, changes)));

  test('a dropped field breaks deployed consumers', () => {
    expect(breaks({ paid: object({ id: text }) })).toEqual(['breaks-consumers cards.pay paid']);
  });

  test.each([
    ['paid', 'trips.confirm'],
    ['expired', 'trips.expire'],
  ])('a new required field breaks the %s events that are stored', (type, handler) => {
    expect(breaks({ [type]: object({ id: text, seat: text, row: text }) })).toEqual([
      `breaks-stored-events ${handler} ${type}`,
    ]);
  });

  test('a new topic breaks both', () => {
    expect(breaks({ paid: { ...before, topic: 'payments' } })).toEqual([
      'breaks-consumers cards.pay paid',
      'breaks-stored-events trips.confirm paid',
    ]);
  });

  test('removing the last handler strands what is stored', () => {
    expect(breaks({}, { 'trips.expire': null, 'trips.book': { schedules: [] } })).toEqual([
      'breaks-stored-events trips expired',
    ]);
  });

  test('a new optional field breaks nothing, and has to be recorded', () => {
    const paid = object({ id: text, seat: text, row: text }, ['id', 'seat']);
    expect(breaks({ paid })).toEqual([]);
    expect(staleness(deployed, after({ paid }), 'it')).toMatchObject([
      { problem: 'it lacks harmless changes to paid.' },
    ]);
    expect(staleness(deployed, after({}), 'it')).toEqual([]);
  });
});
