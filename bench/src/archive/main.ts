// Times the console's lists on an archive of a million events, in a Postgres of its own.
import { program } from 'commander';
import { startPostgres, Supervisor } from '#stack';
import { openArchive } from '#tools/console/archive/database.js';
import { historiesOf, listEvents } from '#tools/console/archive/events.js';
import { countSagas, findSagas, listSagas } from '#tools/console/archive/sagas.js';
import { whole } from '../traffic/command.js';

const { sagas: SAGAS } = program
  .option('--sagas <count>', 'in the archive', whole(1000, 1_000_000), 125_000)
  .parse()
  .opts<{ sagas: number }>();
const EVENTS_EACH = 8;
const RUNS = 50;
const PAGE = 50;

// An event a second, of 300 bytes. One saga in a thousand is stuck, and one event in 10,000 is of a rare type.
const FILL = `
  INSERT INTO console.events (time, readable, masked, id, source, type, topic, key, position, payload)
  SELECT now() - n * interval '1 s', true, false, lpad(n::text, 36, '0'), 'bench',
    CASE WHEN n % 10000 = 0 THEN 'rare' ELSE 'type.' || n % ${EVENTS_EACH} END, 'topic', md5((n / ${EVENTS_EACH})::text),
    'topic/0/' || n, '"' || repeat('x', 298) || '"'
  FROM generate_series(${SAGAS * EVENTS_EACH - 1}, 0, -1) AS n;
  INSERT INTO console.sagas (id, saga, progress, stuck_because, started_at, last_at, events)
  SELECT md5(n::text), 'saga', 'completed', CASE WHEN n % 1000 = 0 THEN 'Stuck.' END,
    now() - n * ${EVENTS_EACH} * interval '1 s', now(), ${EVENTS_EACH}
  FROM generate_series(${SAGAS - 1}, 0, -1) AS n;
  ANALYZE`;

const supervisor = await Supervisor.open();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void supervisor.close());
try {
  const { db } = await openArchive((await startPostgres(supervisor)).url);
  await db.query({ text: FILL, query_timeout: 600_000 } as { text: string });
  const deep = { time: new Date(Date.now() - 0.9 * SAGAS * EVENTS_EACH * 1000), id: '0' };
  const ids = (await listSagas(db, undefined, RUNS, deep)).items.map(({ id }) => id);
  const lists: Record<string, (id: string) => Promise<unknown>> = {
    'Sagas, first page': () => listSagas(db, undefined, PAGE),
    'Sagas, 90% of the way back': () => listSagas(db, 'completed', PAGE, deep),
    'Stuck sagas': () => listSagas(db, 'stuck', PAGE),
    'Sagas counted by state': () => countSagas(db),
    'A saga by the start of its id': (id) => findSagas(db, id.slice(0, 8), PAGE),
    "One saga's events": (id) => historiesOf(db, [id], true),
    'Events, first page': () => listEvents(db, {}, 'DESC', PAGE),
    'Events, 90% of the way back': () => listEvents(db, {}, 'DESC', PAGE, deep),
    'Events of a rare type': () => listEvents(db, { types: ['rare'] }, 'DESC', PAGE),
  };
  for (const [name, list] of Object.entries(lists)) {
    const times: number[] = [];
    for (const id of ids) {
      const start = performance.now();
      await list(id);
      times.push(performance.now() - start);
    }
    times.sort((a, b) => a - b);
    console.log(`${name.padEnd(32)} median ${times[RUNS / 2]?.toFixed(1)} ms, slowest ${times.at(-1)?.toFixed(1)} ms`);
  }
  const { rows } = await db.query<{ size: string }>(
    'SELECT pg_size_pretty(pg_database_size(current_database())) AS size',
  );
  console.log(`The database is ${rows[0]?.size}.`);
  await db.end();
} finally {
  await supervisor.close();
}
