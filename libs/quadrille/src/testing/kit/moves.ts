import type { MoveOptions, PendingCommit } from '../../engine/manual-control.js';
import { type Effect, familyOf, type Item, type Move } from './move.js';
import { eventsOf, handles, heads, type Network } from './network.js';
import { Fake } from './parts/fake.js';
import { fingerprint, type Saving, type StoredJob } from './parts/part.js';
import { START_TIME } from './parts/service-database.js';
import type { RunOptions, Service } from './service.js';
import { type Call, type Delivery, jobsOf, newestOf, outletOf, type Sent, type State } from './state.js';
import { transmit } from './transmit.js';

const LAST = ' on its last attempt';

/** A delivery, and the version of its service that gets it. */
export interface Receipt {
  readonly delivery: Delivery;
  readonly service: Service;
}

/** The relays' moves. */
export function publications(state: State, network: Network): Move[] {
  return heads(state.unpublished, outletOf).map((event) => ({
    kind: 'work',
    name: `publish ${event.id}`,
    family: familyOf('relay', event.type),
    who: event.source,
    key: event.message.key,
    after: (next) => network.publish(next, event),
    tell: (_, name) => `its relay publishes ${name(itemOf(event))}`,
  }));
}

export function nextDeliveries(state: State): Receipt[] {
  return heads(state.pending, ({ stream }) => stream).flatMap((delivery) => receiptsOf(state, delivery));
}

/**
 * Kafka gives a partition to any replica that reads its topic, even one that does not handle the event. A subscription
 * then leaves the event to the version that does.
 */
export function receiptsOf({ serving }: State, delivery: Delivery): Receipt[] {
  const { reader, event } = delivery;
  const reading = serving.filter(
    (service) =>
      service.name === reader.service && eventsOf(service, reader).some(({ topic }) => topic === event.message.topic),
  );
  const able = reader.subscription === undefined ? [] : reading.filter((service) => handles(service, reader, event));
  return (able.length > 0 ? able : reading).map((service) => ({ delivery, service }));
}

export function deliver(receipt: Receipt): Move {
  const { delivery, service } = receipt;
  const { reader, event } = delivery;
  const isForSteps = reader.subscription === undefined;
  return receive('work', 'deliver', receipt, {
    locks: isForSteps ? 'its saga' : 'unknown',
    // A step's failure is stored as a job. A subscription's leaves the event where it was.
    after: (state, { thrown }) =>
      thrown && !isForSteps
        ? state
        : {
            ...state,
            pending: state.pending.filter((other) => other !== delivery),
            delivered: [...state.delivered, delivery],
          },
    tell: (effect, name) => {
      const what = name(itemOf(event));
      const reaction = isForSteps && effect.ran.length === 0 ? service.registry.reactions.get(event.type) : undefined;
      if (reaction?.joins[0]) return `receives ${what}, which completes no join`;
      return reaction?.task ? `receives ${what}, for ${reaction.task.handler}` : handling(what, effect);
    },
  });
}

export function crashDuring(receipt: Receipt): Move {
  return receive('fault', 'crash', receipt, {
    interrupts: deliver(receipt),
    tell: (effect, name) => `${handling(name(itemOf(receipt.delivery.event)), effect)}, and crashes before the commit`,
  });
}

/** What follows when a consumer crashes after its commit, or a relay after its send. */
export function deliverAgain(receipt: Receipt): Move {
  return receive('fault', 'again', receipt, {
    repeats: receipt.delivery,
    tell: (effect, name) => `${handling(name(itemOf(receipt.delivery.event)), effect)} a second time`,
  });
}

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
export function mayGiveUp({ service, job }: { service: Service; job: StoredJob }): boolean {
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

export function itemOf(one: Sent | StoredJob): Item {
  const { type } = one;
  return 'message' in one
    ? { type, key: one.message.key, json: one.message.value }
    : { type, key: one.sagaId, json: one.json };
}

type Details = Pick<Move, 'tell'> & Partial<Move>;

function receive(
  kind: Move['kind'],
  verb: 'deliver' | 'crash' | 'again',
  { delivery, service }: Receipt,
  details: Details,
): Move {
  const { reader, event } = delivery;
  const subscription = reader.subscription && service.registry.subscriptions.get(reader.subscription);
  return {
    kind,
    name: `${verb} ${event.id} ${reader.name}${service.version ?? ''}`,
    family: familyOf(service.name, event.type),
    service,
    parts: service.parts,
    who: service.id,
    lane: `${reader.name} ${event.message.topic}${service.version ?? ''}`,
    key: event.message.key,
    input: event.fingerprint,
    // The same as the name of the job that a failed step becomes.
    cause: `${reader.subscription ?? 'step'} ${event.id}`,
    mayThrow: subscription !== undefined,
    run: async (): Promise<void> => {
      const message = await transmit(delivery, service);
      return subscription
        ? service.control.callSubscription(subscription, message)
        : service.control.deliver(message, { crash: verb === 'crash' });
    },
    ...details,
  };
}

function onJob({ now }: State, service: Service, job: StoredJob, details: Details & Pick<Move, 'name'>): Move {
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

function handling(event: string, { ran }: Effect): string {
  if (ran.length === 0) return `receives ${event}, and runs nothing`;
  const handlers = new Set(ran);
  return `${[...handlers].join(' and ')} ${handlers.size === 1 ? 'handles' : 'handle'} ${event}`;
}

function handlerOf({ registry }: Service, { type, undoes }: StoredJob): string | undefined {
  return registry.taskFor(type, undoes)?.handler;
}

function taskOf(service: Service, job: StoredJob): string {
  return handlerOf(service, job) ?? `the task for ${job.type}`;
}

/** A task's name says which event it is for, unless there are several of that type. */
function whichOf(job: StoredJob, undoes: string | undefined, name: (item: Item) => string): string {
  const item = undoes === undefined ? itemOf(job) : { type: job.undoes!, key: job.sagaId, json: undoes };
  return name(item) === item.type ? '' : ` ${undoes === undefined ? 'for' : 'to undo'} ${name(item)}`;
}

const UNITS = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000, ms: 1 };

function waitFor({ dueAt }: Pick<StoredJob, 'dueAt'>, { now }: State): string {
  if (dueAt <= now) return '';
  const [unit, length] = Object.entries(UNITS).find(([, ms]) => (dueAt - now) % ms === 0) ?? ['ms', 1];
  return `${(dueAt - now) / length} ${unit} later, `;
}
