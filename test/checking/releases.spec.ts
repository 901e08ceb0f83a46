import { joinManifests } from 'quadrille/manifests';
import { breakingChanges, staleness } from '../../libs/quadrille/src/tools/check/changes.js';
import { deployOrder } from '../../libs/quadrille/src/tools/check/deploy-order.js';
import { releaseNotes } from '../../libs/quadrille/src/tools/check/notes.js';
import { snapshotOf } from '../../libs/quadrille/src/tools/check/snapshot.js';
import { brief, trip, tripManifests } from './trip.js';

/** Handlers that every release here starts with, beyond the trip's own. */
const BASE = {
  'mail.welcome': { kind: 'task', on: ['requested'] },
  'mail.console': { on: ['cancelled'] },
  'mail.thank': { on: ['confirmed'] },
  'stats.count': { kind: 'subscription', subscription: 'counts', on: ['held', 'paid'] },
};
const release = (changes = {}, events = {}) => trip({ ...BASE, ...changes }, events);
const deployed = snapshotOf(release());
const said = (next, before = deployed) =>
  breakingChanges(before, next).map((finding) => `${brief([finding])[0]}: ${finding.problem}`);

function edited(edit) {
  const manifests = tripManifests(BASE);
  manifests.forEach(edit);
  return joinManifests(manifests);
}

describe('changes that endanger sagas in flight', () => {
  test.each([
    [
      'a compensation is removed',
      { 'seats.free': null },
      /seats.free cancelled: Nothing undoes the step for requested/,
    ],
    ['a compensation becomes a step', { 'seats.free': { kind: 'step', undoes: undefined } }, /Nothing undoes/],
    ['a compensation moves', { 'seats.free': { on: ['declined'] } }, /seats.free .* on declined, not on cancelled/],
    [
      'a compensated step moves to another event',
      { 'seats.hold': { on: ['paid'] }, 'seats.free': { undoes: 'paid' } },
      /seats.hold requested: It now runs on paid.* recorded under requested/,
    ],
    [
      'a step moves to another service',
      { 'seats.hold': null, 'seats.free': null, 'cards.hold': { on: ['requested'], emits: ['held'], fails: ['full'] } },
      /seats.hold requested: .* moved to cards.* Only seats knows/,
    ],
    [
      'a compensated step becomes a task',
      { 'seats.hold': { kind: 'task' }, 'seats.free': null },
      /seats.free cancelled: Nothing undoes/,
    ],
    ['an awaited step is removed', { 'trips.confirm': null }, /trips.confirm paid: .* wait for confirmed for ever/],
    ['a task is removed', { 'mail.welcome': null }, /mail.welcome requested: mail no longer has a task/],
    ['a task becomes a step', { 'mail.welcome': { kind: 'step', on: ['requested'] } }, /tasks already stored/],
    ['an awaited action is removed', { 'cards.pay': null }, /cards.pay held: .* go on only at expired/],
    [
      'a subscription is renamed',
      { 'stats.count': { ...BASE['stats.count'], subscription: 'totals' } },
      /counts is now totals .* from the start again/,
    ],
    ['a subscription becomes live', { 'stats.count': { ...BASE['stats.count'], live: true } }, /is now live/],
  ])('%s', (_, changes, expected) => {
    expect(said(release(changes))).toEqual([expect.stringMatching(new RegExp(`^breaks-sagas .*${expected.source}`))]);
  });

  test('the step of a scheduled event is removed, and its task stays', () => {
    const task = { 'trips.remind': { kind: 'task', on: ['expired'] } };
    expect(said(release({ ...task, 'trips.expire': null }), snapshotOf(release(task)))).toEqual([
      expect.stringContaining('breaks-sagas trips.expire expired: trips no longer has a step'),
    ]);
  });

  test('a service is renamed', () => {
    expect(said(edited((one) => one.service === 'seats' && (one.service = 'chairs')))).toEqual([
      expect.stringMatching(/^breaks-sagas chairs: The service seats is now called chairs.* new consumer group/),
    ]);
  });

  test.each([
    ['an ending is replaced', [{ name: 'trip', endsWith: ['confirmed', 'full'] }], 'no longer ends with cancelled'],
    ['a renamed saga loses an ending', [{ name: 'tour', endsWith: ['confirmed'] }], 'no longer ends with cancelled'],
    ['a saga is removed', [], 'is gone'],
  ])('%s', (_, sagas, expected) => {
    const next = edited((one) => (one.sagas = sagas.map((saga) => ({ startsWith: 'requested', ...saga }))));
    expect(said(next)).toEqual([expect.stringContaining(`The saga trip ${expected}`)]);
  });
});

describe('changes that are safe', () => {
  test.each([
    ['a new step', release({ 'seats.note': { on: ['paid'] } }), 'the service seats'],
    ['a step becomes a task', release({ 'mail.thank': { kind: 'task', on: ['confirmed'] } }), 'the service mail'],
    ['a renamed saga', edited((one) => (one.sagas[0].name = 'tour')), 'the saga tour'],
  ])('%s only has to be recorded', (_, next, changed) => {
    expect(said(next)).toEqual([]);
    expect(staleness(deployed, next, 'it')).toMatchObject([{ problem: expect.stringContaining(changed) }]);
  });

  test('renaming and reordering methods changes nothing', () => {
    const next = edited((one) => (one.handlers = one.handlers.map((h) => ({ ...h, name: `${h.name}2` })).reverse()));
    expect([said(next), staleness(deployed, next, 'it'), releaseNotes(deployed, snapshotOf(next))]).toEqual([
      [],
      [],
      [],
    ]);
  });

  test.each([
    [{ 'mail.regret': { kind: 'compensation', undoes: 'confirmed', on: ['cancelled'] } }, /first comp.*"ifUnknown"/],
    [{ 'seats.note': { on: ['paid'] } }, /seats.note does not get the paid events that were read before/],
    [{ 'audit.note': { on: ['paid'] } }, /audit.note reads the topic trips from its start.* sagas that have ended/],
    [
      { 'cards.pay': { follows: [{ event: 'held', deadline: 'late' }] } },
      /new deadline late after held. Sagas in flight have not scheduled it/,
    ],
  ])('says what sagas in flight will see, case %#', (changes, note) => {
    expect(releaseNotes(deployed, snapshotOf(release(changes)))).toContainEqual(expect.stringMatching(note));
  });
});

describe('the order of deployment', () => {
  const orderOf = (changes, events = {}, before = deployed) => deployOrder(before, release(changes, events));
  const asks = { 'trips.confirm': { emits: ['confirmed', 'asked'] } };

  test('does not matter when nothing new is sent', () => {
    expect(orderOf({ 'seats.note': { on: ['paid'] } })).toEqual({ services: [], reasons: [], findings: [] });
  });

  test.each([
    ['seats', { 'seats.answer': { on: ['asked'] } }],
    ['seats', { 'seats.undo': { kind: 'compensation', undoes: 'requested', on: ['asked'] } }],
    ['stats', { 'stats.count': { ...BASE['stats.count'], on: ['held', 'paid', 'asked'] } }],
  ])('has the consumer of a new type before its sender, case %#', (consumer, changes) => {
    expect(orderOf({ ...asks, ...changes })).toMatchObject({
      services: [consumer, 'trips'],
      reasons: [{ first: consumer, second: 'trips', event: 'asked', reason: expect.stringContaining('pass over') }],
    });
  });

  test('has the service that asks last, although it consumes the answer', () => {
    const chain = {
      'seats.forward': { on: ['asked'], emits: ['forwarded'] },
      'mail.answer': { on: ['forwarded'], emits: ['answered'] },
      'trips.hear': { on: ['answered'] },
    };
    expect(orderOf({ ...asks, ...chain }).services).toEqual(['mail', 'seats', 'trips']);
  });

  const crossed = {
    ...asks,
    'seats.answer': { on: ['asked'] },
    'mail.copy': { on: ['asked'] },
    'seats.hold': { emits: ['held', 'counted'] },
    'trips.count': { on: ['counted'] },
  };

  test('is a finding when two services each have to be first', () => {
    expect(said(release(crossed))).toEqual([
      expect.stringMatching(/^no-deploy-order: No order of deploying seats and trips is safe/),
    ]);
  });

  test('lets events wait in a topic that their consumer does not read yet', () => {
    expect(orderOf(crossed, { counted: { topic: 'counts' } }).services).toEqual(['mail', 'seats', 'trips']);
  });

  test('has readers first when a schema widens, and senders when it narrows', () => {
    const paid = (required) => ({ paid: { schema: { type: 'object', properties: {}, required } } });
    expect(orderOf({}, paid([]), snapshotOf(release({}, paid(['id'])))).services).toEqual(['stats', 'trips', 'cards']);
    expect(orderOf({}, paid(['id']), snapshotOf(release({}, paid([])))).services).toEqual(['cards', 'stats', 'trips']);
  });

  test('is part of the advice to use a new type', () => {
    const before = snapshotOf(release({}, { paid: { schema: { type: 'string' } } }));
    const [{ mend }] = breakingChanges(before, release({}, { paid: { schema: true } }));
    expect(mend).toMatch(/new event type.* deploy them before its sender/);
  });
});
