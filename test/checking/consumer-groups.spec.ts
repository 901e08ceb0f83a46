import { defineEvent, defineSaga } from 'quadrille';
import { z } from 'zod';
import { consumerGroupsOf, lastingGroups } from '../../libs/quadrille/src/model/consumer-groups.js';
import type { Declaration } from '../../libs/quadrille/src/model/handlers/declarations.js';
import { HandlerRegistry } from '../../libs/quadrille/src/model/handlers/registry.js';
import { ReleaseIndex } from '../../libs/quadrille/src/tools/check/release-index.js';
import { snapshotOf } from '../../libs/quadrille/src/tools/check/snapshot.js';
import { manifestOf } from '../../libs/quadrille/src/tools/manifest/from-declarations.js';
import { joinManifests } from '../../libs/quadrille/src/tools/manifest/join.js';
import { topicUse } from '../../libs/quadrille/src/tools/manifest/topics.js';

const schema = z.object({ id: z.string() });
const event = (type: string, topic?: string) => defineEvent({ type, topic, key: ({ id }) => id, schema });

const Asked = event('asked', 'requests');
const Failed = event('failed', 'failures');
const TripEnded = event('trip.ended', 'trips');
const RefundEnded = event('refund.ended', 'refunds');
const Due = event('due');
const trip = defineSaga({ name: 'trip', startsWith: Asked, endsWith: [TripEnded] });
const refund = defineSaga({ name: 'refund', startsWith: Failed, endsWith: [RefundEnded] });

const book: Declaration = { kind: 'step', on: Asked };
const cancel: Declaration = { kind: 'compensation', on: Failed, undoes: Asked, saga: trip };

function contentsOf(service: string, sagas: (typeof trip)[], declarations: Declaration[]) {
  return {
    identity: { service, sagas },
    declarations: declarations.map((one, at) => ({ ...one, handler: `Handlers.at${at}`, pattern: `${at}` })),
  };
}

/** What the running service, `quadrille topics` and `quadrille check` each take a service to read. */
function viewsOf(sagas: (typeof trip)[], ...declarations: Declaration[]) {
  const hotel = contentsOf('hotel', sagas, declarations);
  const sender = contentsOf('desk', [], [{ kind: 'action', emits: [Asked, Failed, TripEnded, RefundEnded] }]);
  const choreography = joinManifests([hotel, sender].map(manifestOf));
  return {
    running: consumerGroupsOf(new HandlerRegistry(hotel.identity, hotel.declarations)),
    granted: topicUse(choreography, 'p.').services[0],
    checked: lastingGroups([...new ReleaseIndex(snapshotOf(choreography)).groups.values()]),
  };
}

test('gives the steps one group, and each subscription its own', () => {
  const { running, granted, checked } = viewsOf(
    [trip],
    { kind: 'subscription', name: 'report', on: [Asked, RefundEnded] },
    { kind: 'subscription', name: 'screen', on: [Failed], live: true },
    book,
    cancel,
  );
  expect(running).toMatchObject([
    { kind: 'steps', name: 'hotel', live: false, topics: ['requests', 'failures', 'trips'] },
    {
      kind: 'subscription',
      subscription: 'report',
      name: 'hotel.report',
      live: false,
      topics: ['requests', 'refunds'],
    },
    { kind: 'subscription', subscription: 'screen', name: 'hotel.screen', live: true, topics: ['failures'] },
  ]);
  expect(granted).toMatchObject({
    reads: ['p.failures', 'p.refunds', 'p.requests', 'p.trips'],
    groups: ['p.hotel', 'p.hotel.report'],
    groupPrefixes: ['p.hotel.screen.'],
  });
  expect(checked).toEqual(lastingGroups(running));
});

test('reads no ending of a saga in which the service undoes nothing', () => {
  const { running, granted, checked } = viewsOf([trip], book);
  expect(lastingGroups(running)).toEqual([{ name: 'hotel', topics: ['requests'] }]);
  expect(granted.reads).toEqual(['p.requests']);
  expect(checked).toEqual(lastingGroups(running));
});

test('reads the endings of only that saga, of several, in which it undoes a step', () => {
  const { running, granted } = viewsOf([trip, refund], book, cancel);
  expect(lastingGroups(running)).toEqual([{ name: 'hotel', topics: ['requests', 'failures', 'trips'] }]);
  expect(granted.reads).toEqual(['p.failures', 'p.requests', 'p.trips']);
});

test('has no group for a service that only sends and schedules', () => {
  const { running, granted, checked } = viewsOf(
    [trip],
    { kind: 'action', schedules: [Due], follows: [{ event: Asked, optional: true }] },
    { kind: 'step', on: Due, emits: [Failed] },
  );
  expect([running, checked]).toEqual([[], []]);
  expect(granted).toMatchObject({ reads: [], groups: [], writes: ['p.failures'] });
});

test("reads an event where the service's own definition puts it", () => {
  const { running, granted } = viewsOf([], { kind: 'step', on: event('asked', 'old-requests') });
  expect(lastingGroups(running)).toEqual([{ name: 'hotel', topics: ['old-requests'] }]);
  expect(granted.reads).toEqual(['p.old-requests']);
});
