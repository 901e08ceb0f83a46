import type { Changes, InboxKey } from '../../../model/changes.js';
import type { LoggedStep, Mark } from '../../../model/marks.js';
import type { BatchQuery, BatchRows, Saved } from '../../../ports/saga-store.js';
import { laneOf, rowOf, updated } from './jobs.js';
import { outboxRowOf } from './outbox.js';
import { releasesBeside } from './services.js';
import { type JobRow, type JobTable, keyOf, type Tables } from './tables.js';

export function load(tables: Tables, query: BatchQuery): BatchRows {
  const { inbox, jobs, marks, log } = tables;
  return {
    deliveries: query.deliveries
      .map((one, index) => ({ index, seen: inbox.has(inboxKey(one)), held: laneOf(jobs, one).length > 0 }))
      .filter(({ seen, held }) => seen || held),
    jobs: [...jobs.values()].flatMap(({ seq, state, attempts, crashes }) =>
      query.jobs.includes(seq) ? { seq, state, attempts, crashes } : [],
    ),
    marks: [...marks.values()].flatMap(({ mark }) => (query.marksOf.includes(mark.sagaId) ? copyOf(mark) : [])),
    log: [...log.values()].flatMap(({ step }) => (query.logOf.includes(step.sagaId) ? step : [])),
    releases: query.releasesBeside === undefined ? undefined : releasesBeside(tables, query.releasesBeside),
  };
}

/** New rows get their `seq` at once, as in a database. Nothing else happens until `commit`, which does all or nothing. */
export function prepare(tables: Tables, changes: Changes): Saved & { commit: () => void } {
  const { received = [], marks = [], logged = [], unlogged = [] } = changes;
  const at = tables.now();
  const events = changes.events?.map((event) => outboxRowOf(event, tables)) ?? [];
  const waiting = changes.newJobs?.map((job) => rowOf(job, tables)) ?? [];
  const { jobs: tasks = [], lease = 0 } = changes.startedTasks ?? {};
  const started = tasks.map((job): JobRow => ({
    ...rowOf(job, tables),
    state: 'running',
    started: true,
    dueAt: at + lease,
  }));
  const newJobs = [...waiting, ...started];

  const commit = (): void => {
    if (received.some((key) => tables.inbox.has(inboxKey(key)))) throw new Error('An event is in the inbox already.');
    for (const key of received) tables.inbox.set(inboxKey(key), at);
    for (const mark of marks) tables.marks.set(keyOf(mark.sagaId, mark.saga), { mark: copyOf(mark), at });
    for (const step of logged) if (!tables.log.has(logKey(step))) tables.log.set(logKey(step), { step, at });
    for (const step of unlogged) tables.log.delete(logKey(step));
    for (const row of events) tables.outbox.add(row);
    tables.emitted += events.length;
    changeJobs(tables.jobs, changes, newJobs, at);
  };
  return {
    promoted: changeJobs(new Map(tables.jobs), changes, newJobs, at),
    started: started.map(({ seq }) => seq),
    commit,
  };
}

/** Tells whether a held job fell due. */
function changeJobs(jobs: JobTable, changes: Changes, newJobs: readonly JobRow[], now: number): boolean {
  const { jobUpdates = [], finishedJobs = [], unscheduled = [], freedLanes = [] } = changes;
  for (const update of jobUpdates) {
    const row = jobs.get(update.seq);
    if (row) jobs.set(row.seq, updated(row, update, now));
  }
  for (const seq of finishedJobs) jobs.delete(seq);
  for (const { seq, kind, started, sagaId, type, scheduleId } of jobs.values()) {
    const named = unscheduled.some(
      (key) => key.sagaId === sagaId && key.type === type && key.scheduleId === scheduleId,
    );
    if (named && !(kind === 'task' && started)) jobs.delete(seq);
  }
  for (const row of newJobs) jobs.set(row.seq, row);

  const promoted = freedLanes.flatMap((lane) => laneOf(jobs, lane)[0] ?? []).filter(({ state }) => state === 'held');
  for (const row of promoted) jobs.set(row.seq, { ...row, state: 'waiting', dueAt: now });
  return promoted.length > 0;
}

function inboxKey({ id, source }: InboxKey): string {
  return keyOf(id, source);
}

function logKey({ sagaId, step, tookEffect }: LoggedStep): string {
  return keyOf(sagaId, step, tookEffect);
}

function copyOf(mark: Mark): Mark {
  return { ...mark, done: [...mark.done], undone: [...mark.undone] };
}
