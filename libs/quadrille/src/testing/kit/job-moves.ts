import type { MoveOptions, PendingCommit } from '../../engine/manual-control.js';
import { type Effect, familyOf, type Move } from './move.js';
import { Fake } from './parts/fake.js';
import { fingerprint, type Saving, type StoredJob } from './parts/part.js';
import { START_TIME } from './parts/service-database.js';
import type { RunOptions, Service } from './service.js';
import { type Call, jobsOf, newestOf, type State } from './state.js';
import { handling, itemOf, waitFor, whichOf } from './telling.js';

const LAST = ' on its last attempt';

/**
 * The jobs that nobody has in hand, with each version that may take them: those that are due, then the deadlines from
 * the earliest on.
 */
export function waitingJobs(state: State): { service: Service; job: StoredJob }[] {
  const isOthers = ({ name, release }: Service, job: StoredJob): boolean =>
    job.release !== release.id &&
    state.serving.some((other) => other.name === name && other.release.id === job.release);
  return state.serving
    .flatMap((service) => jobsOf(state, service).map((job) => ({ service, job })))
    .filter(({ service, job }) => job.state === 'waiting' && (job.release === null || !isOthers(service, job)))
    .filter(
      ({ service, job }) =>
        !state.calls.some((call) => call.service.name === service.name && call.job.name === job.name),
    )
    .sort((a, b) => a.job.dueAt - b.job.dueAt || Number(a.job.name > b.job.name) - Number(a.job.name < b.job.name));
}

/** Runs a job from start to finish. */
export function run(state: State, service: Service, job: StoredJob, { last }: RunOptions = {}): Move {
  return onJob(state, service, job, {
    name: `run ${job.name} ${service.id}${last ? ' last' : ''}`,
    locks: 'its saga',
    run: () => service.run(job, { last }),
    tell: (effect, name) => `${waitFor(job, state)}${handling(name(itemOf(job)), effect)}${last ? LAST : ''}`,
  });
}

/** Whether a job has failed, and has a handler that gives up with an event if that goes on. */
export function hasLastAttempt({ service, job }: { service: Service; job: StoredJob }): boolean {
  return job.error !== null && service.lastAttemptOf(job) !== undefined;
}

/** Whether a task's limit lets another call begin. A rate only delays one, and every delay is tried anyway. */
export function hasRoom({ calls }: State, service: Service, { type, undoes }: StoredJob): boolean {
  const running = calls.filter(
    (one) => one.service.name === service.name && one.job.type === type && one.job.undoes === undoes,
  );
  return running.length < (service.registry.taskFor(type, undoes)?.concurrency ?? Infinity);
}

/** For each recurring step, the coming of its next period. `period` is its key in `State.periods`. */
export function periods(state: State): (Move & { at: number; period: string })[] {
  return newestOf(state).flatMap((service) =>
    service.recurring.map((step) => {
      const period = `${service.name} ${step.on.type}`;
      const { count, at } = state.periods[period] ?? { count: 0, at: START_TIME };
      const dueAt = step.recurs.after(at);
      return {
        kind: dueAt > state.now ? 'deadline' : 'work',
        name: `recur ${period} ${count}`,
        family: period,
        who: service.id,
        lane: period,
        service,
        parts: service.parts,
        period,
        at: Math.max(state.now, dueAt),
        run: () => service.control.recur(step),
        after: (next) => ({ ...next, periods: { ...next.periods, [period]: { count: count + 1, at: next.now } } }),
        tell: () => `${waitFor({ dueAt }, state)}${step.handler} falls due`,
      };
    }),
  );
}

export function crashWhileRunning(state: State, service: Service, job: StoredJob): Move {
  return onJob(state, service, job, {
    kind: 'fault',
    name: `crash ${job.name} ${service.id}`,
    interrupts: run(state, service, job),
    run: () => service.run(job, { crash: true }),
    // If it leaves no trace, the clock goes back too, or the deadline would be explored as ahead and as overdue.
    after: (next, effect) => (outlivesRollback(state, service, effect) ? next : state),
    tell: (effect, name) => `${handling(name(itemOf(job)), effect)}, and crashes before the commit`,
  });
}

/** Whether a handler has done anything outside its transaction. */
export function outlivesRollback(before: State, { database }: Service, { trace, snapshots, escape }: Effect): boolean {
  return (
    trace.isLoose ||
    escape !== undefined ||
    snapshots.some(([part, { id }]) => part !== database && before.snapshots.get(part)?.id !== id)
  );
}

/** The first half of a task. Anything may happen between this and `record`. */
export function call(
  state: State,
  service: Service,
  job: StoredJob,
  options: RunOptions & Pick<Saving, 'ignoresEventTimes'>,
): Move {
  const { last } = options;
  return onJob(state, service, job, {
    name: `call ${job.name} ${service.id}${last ? ' last' : ''}`,
    cause: `call ${job.name}`,
    run: () => service.call(job, { last }),
    after: (next, effect): State => {
      if (!effect.result) return next;
      // A suspended function cannot be compared, so it goes by all that it has seen.
      const commit = effect.result as PendingCommit;
      const fakes = service.parts.filter((part) => part instanceof Fake);
      const seen = [
        service.id,
        job.name,
        job.json,
        commit.job.headers.ce_sagacontext,
        options.ignoresEventTimes || commit.job.headers.ce_time,
        commit.job.repeated,
        commit.job.attempts,
        commit.item.kind,
        effect.choices.map(({ taken }) => taken),
        effect.trace.seen ?? effect.id,
        [state, next].map(({ snapshots }) => fakes.map((fake) => snapshots.get(fake)?.id)),
      ];
      return {
        ...next,
        calls: [...next.calls, { id: fingerprint(JSON.stringify(seen)), service, job, commit, undoes: effect.undoes }],
      };
    },
    tell: ({ ran, undoes }, name) =>
      `${waitFor(job, state)}${taskOf(service, job)} ${ran.length > 0 ? 'calls the outside world' : 'does not start'}${whichOf(job, undoes, name)}${last ? LAST : ''}`,
  });
}

export function record(state: State, made: Call, { crash = false }: MoveOptions = {}): Move {
  const { id, service, job, commit } = made;
  const seq = jobsOf(state, service).find(({ name }) => name === job.name)?.seq ?? '0';
  const task = taskOf(service, job);
  return onJob(state, service, job, {
    kind: crash ? 'fault' : 'work',
    name: `record ${job.name} ${service.id} ${crash ? 'crashes' : 'commits'}`,
    input: id,
    locks: crash ? undefined : 'its saga',
    interrupts: crash ? record(state, made) : undefined,
    run: async (notes) => {
      const failure = await service.control.commitTask(commit, seq, { crash });
      if (failure) notes.thrown = { ...failure, handler: handlerOf(service, job), inCommit: true };
    },
    after: (next) => ({ ...next, calls: next.calls.filter((other) => other !== made) }),
    tell: ({ thrown }, name) =>
      `${crash ? 'crashes before ' : ''}${task} ${thrown ? 'tries to record' : 'records'} the result${whichOf(job, made.undoes, name)}`,
  });
}

function onJob(
  { now }: State,
  service: Service,
  job: StoredJob,
  details: Pick<Move, 'name' | 'tell'> & Partial<Move>,
): Move {
  return {
    kind: job.dueAt > now ? 'deadline' : 'work',
    family: familyOf(service.name, job.type),
    service,
    parts: service.parts,
    who: service.id,
    lane: `${service.id} ${job.type}`,
    key: job.sagaId,
    at: Math.max(now, job.dueAt),
    cause: job.name,
    ...details,
  };
}

function handlerOf({ registry }: Service, { type, undoes }: StoredJob): string | undefined {
  return registry.taskFor(type, undoes)?.handler;
}

function taskOf(service: Service, job: StoredJob): string {
  return handlerOf(service, job) ?? `the task for ${job.type}`;
}
