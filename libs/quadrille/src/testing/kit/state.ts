import type { PendingCommit } from '../../engine/manual-control.js';
import type { OutgoingMessage } from '../../model/messages.js';
import { fingerprint, type Part, type PartState, type StoredJob } from './parts/part.js';
import type { Service } from './service.js';

/** An event whose transaction has committed. */
export interface Sent {
  readonly id: string;
  readonly type: string;
  readonly source: string;
  readonly message: OutgoingMessage;
  /** Of all that a reader can see. */
  readonly fingerprint: string;
  /** A hash of all that `scene.events` can see. Those of several events are added up, so that their order is lost. */
  readonly weight: number;
}

/** A consumer group: a service's steps, or one of its subscriptions. */
export interface Reader {
  readonly name: string;
  readonly service: string;
  readonly subscription?: string;
}

export interface Delivery {
  /** Missing when a test has published the event. */
  readonly sender?: Service;
  readonly reader: Reader;
  readonly event: Sent;
  /** Deliveries of one stream come in order. Different streams have no order at all. */
  readonly stream: string;
}

/** A task that has called the outside world and not yet recorded the result. */
export interface Call {
  readonly id: string;
  readonly service: Service;
  readonly job: StoredJob;
  readonly commit: PendingCommit;
  readonly undoes?: string;
}

/** A whole world at one moment, as a value: it can be returned to, and left by another move. */
export interface State {
  readonly now: number;
  /** The services that are running. During an update one is here twice, the old version first. */
  readonly serving: readonly Service[];
  readonly snapshots: ReadonlyMap<Part, PartState>;
  readonly events: readonly Sent[];
  /** Events that a relay has yet to publish, where that can matter. */
  readonly unpublished: readonly Sent[];
  readonly pending: readonly Delivery[];
  /** What may be delivered again. It follows from the three lists above. */
  readonly delivered: readonly Delivery[];
  readonly calls: readonly Call[];
  /** For each recurring step that has fallen due: how often, and when it last did. */
  readonly periods: Readonly<Record<string, { readonly count: number; readonly at: number }>>;
  /** How many actions each actor has taken. */
  readonly acted: Readonly<Record<string, number>>;
  /** The dead letters that the scenario allows, each as its service and its job. */
  readonly accepted: readonly string[];
  /** How many faults have left a trace. */
  readonly faults: number;
  /** Something has happened that is wrong whatever follows. */
  readonly broken?: Problem;
}

export interface Problem {
  /** What went wrong, in the same words whichever schedule led to it. */
  readonly name: string;
  readonly detail?: string;
  readonly cause?: unknown;
}

const keys = new WeakMap<State, string>();

/** Equal for states that have the same futures, but for the faults that are left to them and the order of their past. */
export function keyOf(state: State): string {
  const known = keys.get(state);
  if (known !== undefined) return known;
  let text = `${state.now} ${state.serving.length} ${state.broken?.name} ${state.accepted.join()}`;
  for (const { id } of state.snapshots.values()) text += id;
  for (const { version } of state.serving) text += version ?? '-';
  text += state.events.reduce((sum, { weight }) => (sum + weight) % 2 ** 52, 0);
  text += inStreams(state.unpublished.map((event) => ({ event, stream: outletOf(event) })));
  text += `|${inStreams(state.pending)}|${state.calls
    .map(({ id }) => id)
    .sort()
    .join()}`;
  for (const who of Object.keys(state.acted).sort()) text += `|${who} ${state.acted[who]}`;
  for (const name of Object.keys(state.periods).sort())
    text += `|${name} ${state.periods[name]!.count} ${state.periods[name]!.at}`;
  const key = fingerprint(text);
  keys.set(state, key);
  return key;
}

/** Equal for states in which `scene.events` gives the same for these types. */
export function orderOf({ events }: State, types: readonly string[]): string {
  let text = '';
  for (const type of types) for (const event of events) if (event.type === type) text += ` ${event.weight}`;
  return text;
}

/** A relay keeps the order of its own service's events of one topic and key. */
export function outletOf({ source, message }: Sent): string {
  return `${source} ${message.topic} ${message.key}`;
}

export function jobsOf({ snapshots }: State, service: Service): readonly StoredJob[] {
  return snapshots.get(service.database)?.jobs ?? [];
}

/** Every job once, with the newest version of its service. */
export function jobsIn(state: State): { service: Service; job: StoredJob }[] {
  return newestOf(state).flatMap((service) => jobsOf(state, service).map((job) => ({ service, job })));
}

export function newestOf({ serving }: State): Service[] {
  return serving.filter(({ version }) => version !== 'old');
}

export function isDead({ state }: StoredJob): boolean {
  return state === 'dead';
}

/** The events that were scheduled between two states. */
export function scheduledBetween(before: State, after: State): StoredJob[] {
  const known = new Set(jobsIn(before).map(({ job }) => job.name));
  return jobsIn(after).flatMap(({ job }) => (job.scheduleId === null || known.has(job.name) ? [] : job));
}

function inStreams(items: readonly Pick<Delivery, 'event' | 'stream'>[]): string {
  return items
    .toSorted((a, b) => Number(a.stream > b.stream) - Number(a.stream < b.stream))
    .map(({ stream, event }) => stream + event.fingerprint)
    .join();
}
