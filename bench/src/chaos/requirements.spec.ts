import { HABITS, MISTAKES } from './careless/habits.js';
import type { CarelessEvidence } from './careless/requirements.js';
import { KIND_NAMES, planFaults, REPLICATED } from './plan.js';
import { type Case, judge } from './requirements.js';

const moved = (status: string) => ({ type: 'fulfilment-moved', at: '', merchantId: 'm', status });
const paid = { type: 'paid', at: '' };
const events = (...ids: string[]) => ids.map((id) => ({ id, stream: id[0]!, at: 0 }));
const order = {
  id: 'o',
  customerId: 'ada',
  address: 'here',
  status: 'Preparing',
  reason: null,
  merchants: ['m'],
  changes: [paid, moved('Confirmed'), moved('Preparing')],
};
const work = REPLICATED.flatMap((app) =>
  [
    { build: 'current', port: 1, at: 1 },
    { build: 'old', port: 1, at: 2 },
    { build: 'current', port: 2, at: 3 },
  ].map((batch) => ({ app, events: 5, ...batch })),
);
const sent = (['good', ...MISTAKES] as const).map((habit) => ({ key: habit, habit }));
const careless: CarelessEvidence = {
  sent,
  attempts: sent.map((one) => ({ ...one, transaction: 'shared', tenant: null })),
  writes: sent
    .filter(({ habit }) => HABITS[habit] === 'commits')
    .flatMap(({ key }) => ['step', 'echo'].map((what) => ({ key, what }))),
  deadLetters: sent.filter(({ habit }) => HABITS[habit] === 'dies').map(({ key }) => ({ key, error: 'Failed.' })),
};
const wrote = (key: string, what: string) => ({
  careless: { ...careless, writes: [...careless.writes, { key, what }] },
});
const attempted = (key: string, change: object) => ({
  careless: { ...careless, attempts: careless.attempts.map((one) => (one.key === key ? { ...one, ...change } : one)) },
});
const sound: Case = {
  work,
  careless,
  updatedFrom: 'old',
  promotion: { from: 1, to: 2, movedAt: 0, stranded: 3, refusals: [1, 1] },
  receipts: [{ orderId: 'o', customerId: 'ada', address: 'here' }],
  orders: [order],
  fulfilments: [{ orderId: 'o', merchantId: 'm', history: ['PaymentReceived', 'Confirmed', 'Preparing'] }],
  emitted: events('a1', 'a2', 'b1'),
  published: events('b1', 'a1', 'a2', 'a1'),
  audit: { clean: true, unsettled: [], findings: [], warnings: [], checked: { orders: 1, products: 1, charges: 1 } },
  handled: [],
  deadLetters: [],
  unready: [],
  surprises: [],
  deaths: [],
  overdue: [],
};
const breaches = (change: Partial<Case>) => Object.values(judge({ ...sound, ...change })).flat();

test('allows repeats in Kafka, and any order between keys', () => expect(breaches({})).toEqual([]));

test.each<[Partial<Case>, string]>([
  [{ orders: [], fulfilments: [] }, 'Order o is lost.'],
  [{ orders: [order, { ...order, id: 'p', changes: [] }] }, 'Order o exists 2 times: o, p.'],
  [{ orders: [{ ...order, customerId: 'grace' }] }, 'Order o was placed by ada, and belongs to grace.'],
  [{ orders: [{ ...order, status: 'Pending' }] }, 'Order o is still Pending.'],
  [{ fulfilments: [] }, 'Order o has a fulfilment that is missing.'],
  [{ published: events('a1', 'b1') }, 'Event a2 committed and was never published.'],
  [{ emitted: events('a1', 'a2') }, 'Event b1 was published and never committed.'],
  [{ published: events('a2', 'a1', 'a2', 'b1') }, 'The events of a are out of order.'],
  [
    { orders: [{ ...order, changes: [paid, moved('Preparing')] }] },
    'Order o followed [Preparing], and its merchant made [Confirmed, Preparing].',
  ],
  [{ audit: { ...sound.audit, unsettled: ['order is behind.'] } }, 'order is behind.'],
  [{ overdue: ['Gave up.'] }, 'Gave up.'],
  [{ deaths: ['order died'] }, 'order died'],
  [
    { work: work.map((one) => (one.app === 'relay' && one.build === 'old' ? { ...one, at: 0 } : one)) },
    'While both ran, the old relay got through 0 events and the new one 0.',
  ],
  [{ work: [...work, { ...work[1]!, port: 2 }] }, 'The old order was still at work after the update.'],
  [{ work: work.slice(0, -1) }, 'relay did no work after the promotion.'],
  [{ promotion: { ...sound.promotion, stranded: 0 } }, 'No connection was left on the read-only server.'],
  [
    { promotion: { ...sound.promotion, refusals: [1, 19] } },
    'A connection was kept until it had been refused 19 times as read-only.',
  ],
  [wrote('good', 'step'), 'Step good left [echo, step, step], not [echo, step].'],
  [wrote('late-statement', 'late'), 'Step late-statement left [echo, late, step], not [echo, step].'],
  [wrote('raw-commit', 'step'), 'Step raw-commit left [step, dead letter], not [dead letter]. Failed.'],
  [attempted('good', { tenant: 'another' }), 'Step good saw the tenant of another.'],
  [attempted('raw-commit', { transaction: 'its own' }), 'No raw-commit step shared a transaction.'],
])('finds breach %#, and nothing else', (change, breach) => expect(breaches(change)).toEqual([breach]));

test('gives no verdict on a rolling update that was left out', () => {
  const requirement = 'the old build and the new worked side by side';
  expect(judge(sound)).toHaveProperty([requirement]);
  expect(judge({ ...sound, updatedFrom: undefined })).not.toHaveProperty([requirement]);
});

test('plans the same faults for the same seed, with every kind among the first ten', () => {
  const plan = planFaults(7, 25, 60_000);
  expect(plan).toHaveLength(25);
  expect(plan).toEqual(planFaults(7, 25, 60_000));
  expect(plan).not.toEqual(planFaults(8, 25, 60_000));
  expect(new Set(plan.slice(0, 10).map(({ kind }) => kind))).toEqual(new Set(KIND_NAMES));
});
