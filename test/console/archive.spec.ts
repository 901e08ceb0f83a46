import type { Pool } from 'pg';
import type { RecordedEvent } from 'quadrille/history';
import { joinManifests } from 'quadrille/manifests';
import { openArchive } from '../../libs/quadrille-tools/src/console/archive/database.js';
import { countsOf, listEvents } from '../../libs/quadrille-tools/src/console/archive/events.js';
import type { Cursor } from '../../libs/quadrille-tools/src/console/archive/page.js';
import { prune } from '../../libs/quadrille-tools/src/console/archive/prune.js';
import { findSagas } from '../../libs/quadrille-tools/src/console/archive/sagas.js';
import { store } from '../../libs/quadrille-tools/src/console/archive/store.js';
import { createDatabase } from '../support/servers.js';

const DAY = 86_400_000;
const sagas = [{ name: 'trip', startsWith: 'asked', endsWith: ['booked'] }];
const choreography = joinManifests([{ service: 'desk', sagas, events: [], handlers: [] }]);

let db: Pool;

beforeAll(async () => {
  const url = await createDatabase();
  const [first, second] = await Promise.all([openArchive(url), openArchive(url)]);
  expect(second.archiveId).toBe(first.archiveId);
  await second.db.end();
  db = first.db;
});
afterAll(() => db.end());

const event = (key: string, type: string, time: number, id = `${key} ${type}`): RecordedEvent => ({
  ...{ id, key, type, time: new Date(time), source: 'desk', topic: 'trips', position: id, causationId: null },
  ...{ traceparent: null, payload: '{"text":"\\u0000"}', readable: true, masked: false },
});
const keep = (...events: RecordedEvent[]) => store(db, choreography, events, 1000);

it('summarises a saga alike in whatever order, and however often, its events come', async () => {
  const now = Date.now() - 5000;
  const [asked, held, booked] = ['asked', 'held', 'booked'].map((type, at) => event('mixed', type, now + at));
  for (const batch of [[held], [booked, booked], [asked], [held, asked]]) await keep(...batch);
  expect(await findSagas(db, 'mix', 9)).toEqual([
    expect.objectContaining({ state: 'completed', events: 3, lastType: 'booked', startedAt: asked.time }),
  ]);
  expect((await countsOf(db, 3600, 2)).held).toEqual([0, 1]);
});

it('finds a saga by the start of its id, as a receipt may show it', async () => {
  const ids = ['9405ab68-1111', '9405ab68-2222', '9405ab69', 'TRIP-7', '#tag'];
  await keep(...ids.map((id) => event(id, 'asked', Date.now())));
  const find = async (typed: string) => (await findSagas(db, typed, 9)).map(({ id }) => id);
  for (const typed of ['9405ab68', '#9405AB68', '# 9405ab68']) expect(await find(typed)).toEqual(ids.slice(0, 2));
  expect(await Promise.all(['#trip-7', '#tag', '#', '9405ab6_'].map(find))).toEqual([
    ['TRIP-7'],
    ['#tag'],
    ['#tag'],
    [],
  ]);
});

it('pages through events of one instant with none lost or repeated', async () => {
  const events = Array.from({ length: 25 }, (_, n) =>
    event('paged', n % 2 ? 'odd' : 'even', Date.UTC(2100, 0), `p${n}`),
  );
  await keep(...events);
  const seen: string[] = [];
  let after: Cursor | undefined;
  do {
    const page = await listEvents(db, { types: ['odd', 'even'] }, 'ASC', 5, after);
    seen.push(...page.items.map(({ id }) => id));
    after = page.next ?? undefined;
  } while (after);
  expect(seen).toEqual(events.map(({ id }) => id));
});

it('prunes a saga whole once it has ended, and keeps one that has not', async () => {
  const old = Date.now() - 31 * DAY;
  await keep(
    ...[event('old-ended', 'asked', old), event('old-ended', 'booked', old), event('old-open', 'asked', old)],
    ...[
      event('old-start', 'asked', old),
      event('old-start', 'booked', old + 2 * DAY),
      event('old-plain', 'noted', old),
    ],
  );
  await db.query('UPDATE console.sagas SET review_at = NULL');
  await prune(db, 30 * DAY);
  const { rows } = await db.query(`SELECT id FROM console.events WHERE key LIKE 'old-%' ORDER BY id`);
  expect(rows.map(({ id }) => id)).toEqual(['old-open asked', 'old-start asked', 'old-start booked']);
  expect((await findSagas(db, 'old-', 9)).map(({ id }) => id)).toEqual(['old-open', 'old-start']);
});
