import { mask, type RecordedEvent } from 'quadrille/history';
import { type HandlerManifest, joinManifests } from 'quadrille/manifests';
import { reactionOf } from '../../libs/quadrille/src/tools/history/reactions.js';
import { recordOf } from '../../libs/quadrille/src/tools/history/record.js';
import { timelineOf } from '../../libs/quadrille/src/tools/history/timeline.js';
import { Graph } from '../../libs/quadrille/src/tools/manifest/graph.js';
import type { PendingJob } from '../../libs/quadrille/src/model/admin-records.js';
import type { SagaRows, SystemRows } from '../../libs/quadrille/src/tools/history/saga-rows.js';

const handler = (kind: HandlerManifest['kind'], name: string, rest: Partial<HandlerManifest>): HandlerManifest => ({
  ...{ kind, name, on: [], emits: [], fails: [], schedules: [], follows: [] },
  ...rest,
});
const published = (...types: string[]) => types.map((type) => ({ type, topic: 'trips' }));

const choreography = joinManifests([
  {
    service: 'desk',
    sagas: [{ name: 'trip', startsWith: 'asked', endsWith: ['booked', 'dropped'], compensatesWith: ['closed'] }],
    events: [...published('asked', 'booked', 'dropped'), { type: 'expired' }],
    handlers: [
      handler('action', 'Desk.ask', { emits: ['asked'], schedules: ['expired'], by: 'the guest' }),
      handler('action', 'Desk.sign', {
        emits: ['booked'],
        by: 'the guest',
        follows: [{ event: 'held', deadline: 'expired' }],
      }),
      handler('step', 'Desk.expire', { on: ['expired'], emits: ['dropped'] }),
    ],
  },
  {
    service: 'hotel',
    sagas: [],
    events: published('held', 'cleaned', 'closed'),
    handlers: [
      handler('action', 'Hotel.clean', {
        emits: ['cleaned', 'closed'],
        by: 'the staff',
        follows: [
          { event: 'held', optional: true },
          { event: 'cleaned', unbounded: 'Rooms take time.' },
        ],
      }),
      handler('step', 'Hotel.hold', { on: ['asked'], emits: ['held'] }),
      handler('compensation', 'Hotel.free', { on: ['dropped'], undoes: 'asked' }),
    ],
  },
]);

const at = (seconds: number) => new Date(Date.UTC(2030, 0, 1) + seconds * 1000);
const event = (type: string, source: string, seconds: number, causationId: string | null = null): RecordedEvent => ({
  ...{ id: type, type, source, time: at(seconds), causationId, topic: 'trips', key: 't', position: type },
  ...{ traceparent: null, payload: '{}', readable: true, masked: false },
});
const job = (service: string, type: string, rest: Partial<PendingJob>): PendingJob => ({
  ...{ id: `${service}:1`, service, type, kind: 'step', state: 'waiting', subscription: null, position: null },
  ...{ eventId: null, attempts: 0, error: null, createdAt: at(0), dueAt: null, ...rest },
});

const asked = event('asked', 'desk', 0);
const held = event('held', 'hotel', 1, 'asked');
const dropped = event('dropped', 'desk', 900, 'a scheduled event');
const deadline = { jobs: [job('desk', 'expired', { dueAt: at(900) })] };
const read = (...types: string[]) => new Map(types.map((type) => [type, at(1)]));

function timeline(seconds: number, events: RecordedEvent[], known: Record<string, Partial<SagaRows> | null> = {}) {
  const nothing = {
    jobs: [],
    held: 0,
    joins: [],
    repairs: [],
    unpublished: [],
    received: new Map(),
    done: [],
    undone: [],
    remembersFrom: null,
  };
  const up = ['desk', 'hotel'].filter((service) => known[service] !== null);
  const rows: SystemRows = {
    services: new Map(up.map((service) => [service, new Map([['t', { ...nothing, ...known[service] }]])])),
    errors: up.length < 2 ? ['A database is away.'] : [],
  };
  return timelineOf('t', events, { choreography, graph: new Graph(choreography), rows, now: at(seconds) });
}

describe('the verdict', () => {
  const failing = { position: 'asked', attempts: 3, error: 'No rooms table.\n    at Hotel.hold' };

  it.each([
    [
      'an event just published',
      5,
      [asked],
      { desk: deadline },
      'running',
      'Waiting 5 s for hotel to read asked from Kafka. The deadline expired falls in 15 min.',
    ],
    ['a service that does not read', 60, [asked], {}, 'stuck', 'Waiting 60 s for hotel to read asked from Kafka.'],
    [
      'a step that keeps failing',
      60,
      [asked],
      { hotel: { jobs: [job('hotel', 'asked', { ...failing, dueAt: at(70) })] } },
      'stuck',
      'Waiting 60 s for hotel to handle asked, which has failed 3 times and will be retried: “No rooms table”.',
    ],
    [
      'a dead letter, at once',
      3,
      [asked],
      { hotel: { jobs: [job('hotel', 'asked', { ...failing, state: 'dead' })] } },
      'stuck',
      'Waiting 3 s for hotel to handle asked, which is dead letter hotel:1 after 3 attempts: “No rooms table”.',
    ],
    [
      'a first event that no relay takes',
      60,
      [],
      { desk: { unpublished: [{ service: 'desk', type: 'asked', time: at(0), refusal: null }] } },
      'stuck',
      'Waiting 60 s for asked to leave the outbox of desk.',
    ],
    [
      'a long wait on a person',
      601,
      [asked, held],
      { desk: deadline },
      'running',
      'Waiting 10 min for the guest to act, since held. The deadline expired falls in 5 min.',
    ],
    [
      'a wait that only one of several has answered',
      303,
      [asked, held, event('cleaned', 'hotel', 3), event('closed', 'hotel', 4)],
      {},
      'running',
      'Waiting 5 min for the staff to act, since cleaned. It has no deadline.',
    ],
    [
      'a deadline that nobody runs',
      1000,
      [asked, held],
      { desk: deadline },
      'stuck',
      'Waiting 100 s for desk to handle expired, which is due.',
    ],
    [
      'a saga that nothing will move',
      60,
      [asked],
      { hotel: { received: read('asked') } },
      'stuck',
      expect.stringContaining('a step emitted nothing'),
    ],
    ['a database that is away', 60, [asked], { hotel: null }, 'running', expect.stringContaining('not every database')],
    [
      'a good ending after a plain step has undone the work',
      99,
      [asked, held, event('closed', 'hotel', 5), event('booked', 'desk', 9)],
      {},
      'compensated',
      'Ended with booked after 9 s, undone in part or whole by closed.',
    ],
    [
      'an ending while a database is away',
      999,
      [asked, held, dropped],
      { hotel: null },
      'compensated',
      expect.stringMatching(/expired\. Not every database can be asked whether it has done its part\.$/),
    ],
    [
      'a compensation that was discarded with no record',
      999,
      [asked, held, dropped],
      { hotel: { received: read('dropped'), done: ['asked'] } },
      'stuck',
      expect.stringContaining('hotel took in dropped, and has not undone asked. There is no record of why.'),
    ],
    ['a good ending', 99, [asked, held, event('booked', 'desk', 9)], {}, 'completed', 'Ended with booked after 9 s.'],
    [
      'a bad ending',
      999,
      [asked, held, dropped],
      { hotel: { received: read('dropped'), done: ['asked'], undone: ['asked'] } },
      'compensated',
      'Ended with dropped after 15 min, because of expired. Compensated by hotel.',
    ],
    [
      'a compensation that is overdue',
      999,
      [asked, held, dropped],
      {},
      'stuck',
      'Waiting 99 s for hotel to read dropped from Kafka.',
    ],
    [
      'an ending that inboxes have forgotten',
      9e6,
      [asked, held, dropped],
      { hotel: { remembersFrom: at(8e6) } },
      'compensated',
      'Ended with dropped after 15 min, because of expired.',
    ],
  ])('of %s', (_, seconds, events, known, state, summary) => {
    expect(timeline(seconds, events, known)).toMatchObject({ state, summary });
  });
});

it('does not let a saga be settled while its work is failing, and says so after its ending', () => {
  const jobs = [
    job('hotel', 'dropped', { position: 'dropped', attempts: 1, error: 'No.', createdAt: at(900), dueAt: at(910) }),
  ];
  const discard = {
    action: 'discard',
    service: 'desk',
    subject: 'asked',
    who: 'ada',
    why: null,
    time: at(2),
    unsettled: true,
  };
  const desk = { repairs: [{ item: discard as never, kind: null, undoes: null, position: null }] };
  expect(timeline(901, [asked, held, dropped], { desk })).toMatchObject({ state: 'stuck', canSettle: true });
  expect(timeline(901, [asked, held, dropped], { desk, hotel: { jobs } })).toMatchObject({ canSettle: false });
  expect(timeline(901, [asked, held, dropped], { hotel: { jobs } }).summary).toMatch(/^Ended .* has failed 1 time/);
});

describe('the entries', () => {
  it('follow their causes, also through a deadline, in whatever order they were read', () => {
    const { entries } = timeline(999, [dropped, held, asked]);
    expect(entries.map(({ event, depth, emittedBy, through }) => [event.type, depth, emittedBy, through])).toEqual([
      ['asked', 0, 'Desk.ask', undefined],
      ['held', 1, 'Hotel.hold', undefined],
      ['dropped', 1, 'Desk.expire', 'expired'],
    ]);
  });

  it('are each there once when events name each other as causes', () => {
    const { entries } = timeline(9, [event('a', 'x', 0, 'b'), event('b', 'x', 1, 'a'), event('c', 'x', 2, 'c')]);
    expect(entries.map(({ event }) => event.type)).toEqual(['a', 'b', 'c']);
  });

  it('tell a job that no replica has taken from one that is running', () => {
    const stateOf = (state: PendingJob['state']) =>
      timeline(9, [asked], { hotel: { jobs: [job('hotel', 'asked', { position: 'asked', state, dueAt: at(1) })] } })
        .entries[0].reactions[0].state;
    expect([stateOf('waiting'), stateOf('running')]).toEqual(['due', 'running']);
  });

  it('tell an undoing that waits for its task from one that had nothing to undo', () => {
    const refund = {
      ...choreography.handlers[0],
      kind: 'task',
      service: 'hotel',
      on: ['dropped'],
      undoes: 'asked',
      outputs: [],
    };
    const rows = { unpublished: [], received: read('dropped'), done: [], undone: ['task:asked'], remembersFrom: null };
    const stateOf = (jobs: PendingJob[]) =>
      reactionOf(refund as never, dropped, [], { ...rows, jobs, held: 0, joins: [], repairs: [] }, at(999), false)
        .state;
    expect([stateOf([job('hotel', 'asked', { kind: 'task', state: 'dead' })]), stateOf([])]).toEqual([
      'waiting',
      'skipped',
    ]);
  });

  it('tell a compensation that had nothing to undo', () => {
    const { entries } = timeline(999, [asked, dropped], {
      hotel: { received: read('asked', 'dropped'), undone: ['asked'] },
    });
    expect(entries.map(({ reactions }) => reactions[0].state)).toEqual(['skipped', 'skipped']);
  });
});

describe('hidden fields', () => {
  const hidden = { '*': ['email'], joined: ['name'] };

  it('are blanked at any depth, by type, and in errors that quote them', () => {
    const json = '{"name":"Ada","to":[{"\\u0065mail":{"home":"a@b.c"}}]}';
    expect(mask(json, 'left', hidden).text).toBe('{"name":"Ada","to":[{"email":"[hidden]"}]}');
    expect(mask(json, 'joined', hidden).scrub('Ada is not at a@b.c')).toBe('[hidden] is not at [hidden]');
  });

  it.each([
    ['broken JSON', { ce_id: '1', ce_source: 's', ce_type: 'left' }, '{"email":"a@b.c"'],
    ['JSON that is no CloudEvent', {}, '{"email":"a@b.c"}'],
    [
      'a structured event',
      { 'content-type': 'application/cloudevents+json' },
      `{"id":"1","source":"s","type":"left","data_base64":"${btoa('{"email":"a@b.c"}')}"}`,
    ],
    ['JSON nested past the stack', {}, `${'['.repeat(100_000)}{"email":"a@b.c"}${']'.repeat(100_000)}`],
  ])('are kept out of the record of %s', (_, headers, value) => {
    const record = recordOf({ topic: 't', position: 't/0/1@5', key: null, value: Buffer.from(value), headers }, hidden);
    expect(record).toMatchObject({ masked: true, payload: expect.stringMatching(/^({"email":")?\[hidden]("})?$/) });
  });
});
