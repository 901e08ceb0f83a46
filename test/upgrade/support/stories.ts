// One saga for each way of being in flight. One build begins them all, and another has to finish them.
import type { Rig } from '../../library/support/rig.js';
import { eventually } from '../../support/eventually.js';
import { launch } from './launch.js';
import type { Commands } from './service.js';

type Event = [type: Parameters<Commands['emit']>[0], n?: number];

interface Story {
  /** Taken in by the first build. */
  handled?: Event[];
  /** Left in Kafka, past the committed offsets. In the backup they are in the outbox. */
  unread?: Event[];
  /** Left in the outbox. They come after the backup. */
  unpublished?: Event[];
  /** Emitted by the second build. */
  later?: Event[];
  /** All that the handlers must have written in the end, in order. */
  notes: string[];
}

const STORIES: Record<string, Story> = {
  // Kafka also gets a second copy of its events, as from a relay that crashed.
  repeated: {
    handled: [['requested'], ['amended', 1]],
    later: [['confirmed']],
    notes: ['reserved 0', 'amended 1', 'ended 0'],
  },
  unread: {
    handled: [['requested']],
    unread: [['amended', 1], ['amended', 2], ['confirmed']],
    notes: ['reserved 0', 'amended 1', 'amended 2', 'ended 0'],
  },
  unpublished: {
    unpublished: [['requested'], ['amended', 1], ['amended', 2], ['confirmed']],
    notes: ['reserved 0', 'amended 1', 'amended 2', 'ended 0'],
  },
  deadline: { handled: [['requested'], ['held', 1]], notes: ['reserved 0', 'expired 1', 'ended 0'] },
  'withdrawn deadline': {
    handled: [['requested'], ['held', 24]],
    later: [['confirmed']],
    notes: ['reserved 0', 'ended 0'],
  },
  task: { handled: [['requested'], ['ticketed']], notes: ['reserved 0', 'ticketed as a repeat 0', 'ended 0'] },
  retry: {
    handled: [['requested'], ['charged'], ['amended', 1], ['confirmed']],
    notes: ['reserved 0', 'charged 0', 'amended 1', 'ended 0'],
  },
  'dead letter': {
    handled: [['requested'], ['insured'], ['amended', 1], ['amended', 2]],
    later: [['confirmed']],
    notes: ['reserved 0', 'insured 0', 'amended 1', 'amended 2', 'ended 0'],
  },
  compensated: {
    handled: [['requested']],
    later: [['cancelled'], ['cancelled']],
    notes: ['reserved 0', 'released 0', 'ended 0'],
  },
  'refused, so not compensated': { handled: [['requested', -1]], later: [['cancelled']], notes: [] },
  'cancelled first, so skipped': { handled: [['cancelled']], later: [['requested']], notes: [] },
};

export const TOPICS = ['trips', 'cancellations', 'endings'];
export const GROUPS = { trips: TOPICS, 'trips.feed': ['trips'] };

type Service = Awaited<ReturnType<typeof launch>>;

async function emit(service: Service, part: Exclude<keyof Story, 'notes'>) {
  for (const [key, story] of Object.entries(STORIES)) {
    for (const [type, n] of story[part] ?? []) await service.call('emit', type, key, n ?? 0);
  }
}

/** Nothing is on its way: the outbox was empty, and nothing new was published, while the groups had no lag. */
function drained(rig: Rig) {
  const ends = () => Promise.all(TOPICS.map((topic) => rig.admin.fetchTopicOffsets(rig.kafka.prefix + topic)));
  const total = async () => (await ends()).flat().reduce((sum, { high }) => sum + Number(high), 0);
  return eventually(async () => {
    const before = await total();
    for (const [group, topics] of Object.entries(GROUPS)) {
      for (const topic of topics) expect([group, topic, await rig.lag(topic, group)]).toEqual([group, topic, 0]);
    }
    expect(await rig.count('quadrille.outbox')).toBe(0);
    expect(await total()).toBe(before);
  });
}

/** Has the build under `root` begin every story and take a backup, and then kills it. */
export async function begin(rig: Rig, root: string, backupFolder: string) {
  for (const topic of TOPICS) await rig.createTopic(topic);
  const service = await launch(rig, root, { broken: true });
  for (const command of ['open', 'consume', 'startRelay'] as const) await service.call(command);
  await emit(service, 'handled');
  await drained(rig);
  await rig.until(`notes WHERE key = 'airline'`, 1);
  await service.call('stopRelay');
  await emit(service, 'unread');
  await service.call('backup', backupFolder);
  await service.kill();

  const sender = await launch(rig, root);
  for (const command of ['open', 'startRelay'] as const) await sender.call(command);
  await rig.until('quadrille.outbox', 0);
  await sender.call('stopRelay');
  await emit(sender, 'unpublished');
  await sender.kill();
  const repeats = (await rig.published('trips')).filter(({ key }) => key === 'repeated');
  await rig.publish(
    repeats.map(({ key, data, headers }) => ({ topic: 'trips', key, value: JSON.stringify(data), headers })),
  );
}

/** Guards against a test that passes because there was nothing to finish. */
export async function expectInFlight(rig: Rig, { restored = false } = {}) {
  const jobs = await rig.sql(
    `SELECT concat_ws(' ', saga_id || ':', type, state, CASE WHEN started THEN 'started' END,
       CASE WHEN error IS NOT NULL THEN 'failed' END) AS job FROM quadrille.jobs ORDER BY saga_id, seq`,
  );
  expect(jobs.map(({ job }) => job)).toEqual([
    'dead letter: insured dead failed',
    'dead letter: amended held',
    'dead letter: amended held',
    'deadline: expired waiting',
    'retry: charged waiting failed',
    'retry: amended held',
    'retry: confirmed held',
    `task: ticketed ${restored ? 'waiting' : 'running'} started`,
    'withdrawn deadline: expired waiting',
  ]);
  expect(await rig.count(`quadrille.marks WHERE saga_id = 'compensated' AND done = '{requested}'`)).toBe(1);
  expect(await rig.count('quadrille.outbox')).toBe(restored ? 3 : 4);
  if (restored) return;
  for (const group of Object.keys(GROUPS)) expect(await rig.lag('trips', group)).toBe(5);
}

/** The library reads no clock but this, so a recording of any age will do. */
async function setClockToTwoHoursAfterTheStories(rig: Rig) {
  const [{ shift }] = await rig.sql(
    `SELECT extract(epoch FROM max(received_at) + interval '2 hours' - now()) AS shift FROM quadrille.inbox`,
  );
  await rig.sql(`CREATE OR REPLACE FUNCTION quadrille.now() RETURNS timestamptz LANGUAGE sql STABLE
    AS 'SELECT statement_timestamp() + make_interval(secs => ${shift})'`);
  // A restore makes a running task due by the real clock, which is ahead of this one unless the recording is fresh.
  await rig.sql(`UPDATE quadrille.jobs SET due_at = quadrille.now()
    WHERE kind = 'task' AND state = 'waiting' AND due_at <= statement_timestamp()`);
}

/** Has the build under `root` take over two hours after the stories began, and expects each to end as it should. */
export async function finish(rig: Rig, root: string, { restored = false } = {}) {
  await setClockToTwoHoursAfterTheStories(rig);
  for (const topic of TOPICS) await rig.createTopic(topic);
  const service = await launch(rig, root);
  for (const command of ['open', 'consume', 'startRelay'] as const) await service.call(command);
  await rig.until(`quadrille.jobs WHERE saga_id IN ('deadline', 'retry', 'task')`, 0);
  expect(await rig.count(`quadrille.jobs WHERE saga_id = 'withdrawn deadline'`)).toBe(1);
  await emit(service, 'later');
  await drained(rig);
  expect(await rig.deadLetters()).toMatchObject([{ saga_id: 'dead letter', error: 'The insurer is down.' }]);
  expect(await rig.notes('dead letter')).toEqual(['reserved 0']);

  await service.call('retryDeadLetters');
  await rig.until('quadrille.jobs', 0);
  await drained(rig);
  const stories = Object.entries(STORIES).filter(([, story]) => !(restored && story.unpublished));
  for (const [key, { notes }] of stories) expect({ [key]: await rig.notes(key) }).toEqual({ [key]: notes });
  expect(await rig.count(`quadrille.marks WHERE ended`)).toBe(
    stories.filter(([, { notes }]) => notes.length > 0).length,
  );

  const [firstCall, ...calls] = await rig.notes('airline');
  expect(calls).toEqual([firstCall]); // The same idempotency key.
  // The subscription goes on from its offsets. It drops no duplicates, so it is given the one that Kafka has.
  const amendments = stories.flatMap(([key, { notes }]) =>
    notes.filter((note) => note.startsWith('amended')).map((note) => note.replace('amended', key)),
  );
  expect((await rig.notes('feed')).sort()).toEqual([...amendments, ...(restored ? [] : ['repeated 1'])].sort());
  await eventually(async () => expect(await service.call('health')).toMatchObject({ problems: [] }));
}
