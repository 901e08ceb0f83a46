import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Data, EventDefinition } from '../events/event.js';
import type { SagaDefinition } from '../events/saga.js';
import type { Schedule } from './schedule.js';

export interface RetryPolicy {
  /** How many failures make a dead letter. */
  readonly attempts: number;
  /** Milliseconds before the first retry. Each later one waits twice as long, less up to half for jitter. */
  readonly delay: number;
  readonly maxDelay: number;
}

/** What a handler may send. Anything else is refused, which is what lets the tools trust these lists. */
export interface Outputs {
  readonly emits?: readonly EventDefinition[];
  readonly schedules?: readonly EventDefinition[];
  /** Tells `quadrille check` why the saga may wait for ever for the services that handle what this emits. */
  readonly needsNoDeadline?: string;
}

export interface HandlerOptions extends Outputs {
  readonly on: EventDefinition;
  /** Overrides the service's retry policy for this event. */
  readonly retry?: Partial<RetryPolicy>;
  /** Tells `quadrille check` that a cycle through this handler is meant, and what ends it. */
  readonly loopsUntil?: string;
}

interface GiveUpOptions {
  /**
   * Emitted in place of a dead letter, after the last attempt or a `PermanentError`. Its fields are filled from the
   * handled event's of the same names, and from `reason` and, for a task, `mayHaveHappened`.
   */
  readonly onGiveUp?: EventDefinition;
}

export interface StepOptions extends HandlerOptions, GiveUpOptions {
  /** Events that say the step refused and changed nothing that needs undoing. */
  readonly fails?: readonly EventDefinition[];
  /** Tells `quadrille check` why what this did may stand when the saga fails. */
  readonly needsNoCompensation?: string;
}

type Events = readonly EventDefinition[];

interface CommonJoinOptions extends Omit<StepOptions, 'on'> {
  /** Needed only when the service takes part in several sagas. */
  readonly saga?: SagaDefinition;
}

/** A step that runs once all of several events have come. It is given their data, in the order of `onAll`. */
export interface JoinOptions<All extends Events = Events> extends CommonJoinOptions {
  readonly onAll: All;
  /** Names the item that an event is about, such as a leg of a trip. The step then runs once for each item. */
  per?(data: Data<All[number]>): string | number;
}

/** A join that runs once every item has answered. It is given the first event's data, then a list for each other event. */
export interface CountedJoinOptions<
  First extends EventDefinition = EventDefinition,
  Rest extends Events = Events,
> extends CommonJoinOptions {
  readonly onAll: readonly [First, ...Rest];
  /** How many items there are. */
  count(data: Data<First>): number;
  /** Names the item that one of the other events is about. */
  per(data: Data<Rest[number]>): string | number;
}

export interface CompensationOptions extends HandlerOptions {
  /** The event of the step, in this service, that this undoes. */
  readonly undoes: EventDefinition;
  /** Needed only when the service takes part in several sagas. */
  readonly saga?: SagaDefinition;
  /**
   * What to do when this was added to a step that already ran, and no record tells whether it took effect in a saga.
   * Default: keep a dead letter, for an operator to decide.
   */
  readonly ifUnknown?: 'run' | 'skip';
}

/** Undoes a join, which it names by all of its events. */
export interface JoinCompensationOptions extends Omit<CompensationOptions, 'undoes'> {
  readonly undoes: Events;
}

export interface TaskOptions extends HandlerOptions, GiveUpOptions {
  /** The event of another task in this service. This one then runs once for each run of that which took effect. */
  readonly undoes?: EventDefinition;
  /** Needed only with `undoes`, when the service takes part in several sagas. */
  readonly saga?: SagaDefinition;
  /** The most that run at once, over all replicas. */
  readonly concurrency?: number;
  /** How often one may start, over all replicas. It may be a fraction. */
  readonly rate?: { readonly perSecond: number };
  /** Events that say the outside world refused. */
  readonly fails?: readonly EventDefinition[];
  /** Tells `quadrille check` why what this did may stand when the saga fails. */
  readonly needsNoCompensation?: string;
}

export interface RecurringOptions extends Omit<HandlerOptions, 'on' | 'loopsUntil'> {
  /** Five fields, or six with the seconds first. */
  readonly cron: string;
  /** An IANA name, such as `Europe/Paris`. Default: `UTC`. */
  readonly timeZone?: string;
  /** What its last period is stored under. Default: `Class.method`. */
  readonly name?: string;
}

export interface SubscriptionOptions {
  /** Names its consumer group, so a new name reads from the start again. */
  readonly name: string;
  readonly on: readonly EventDefinition[];
  /** Gives every replica every event from its start-up on, for live feeds. Otherwise replicas share the work. */
  readonly live?: boolean;
  /** Milliseconds for which it lets events gather after it has read all that there are. Up to 1,000. Default: 0. */
  readonly linger?: number;
}

/** A point in a saga at which an action can come. The saga waits for it there, unless it is `optional`. */
export interface Cue {
  readonly event: EventDefinition;
  /** The scheduled event that ends the wait. Name another service's by its type. */
  readonly deadline?: EventDefinition | string;
  /** Why the wait may last for ever. */
  readonly unbounded?: string;
  /** The saga goes on without it, as it does without a cancellation. */
  readonly optional?: boolean;
}

export interface ActionOptions extends Outputs {
  /** Events that say it was refused. */
  readonly fails?: readonly EventDefinition[];
  /** Who acts, for diagrams and reports: `the customer`. */
  readonly by?: string;
  /** Where it comes in a saga that is under way. Only the tools read this. */
  readonly follows?: readonly Cue[];
  /** The sagas whose endings the service keeps, for `Sagas.outcome`. */
  readonly awaits?: readonly SagaDefinition[];
  /** Opens it to `quadrille act` and the console, which call it as `method(sagaId, input, { who, why })`. */
  readonly operator?: {
    /** Of what the operator gives it. With none, it takes nothing. */
    readonly input?: StandardSchemaV1;
    /** What it does, for whoever chooses it. */
    readonly description?: string;
  };
}

export type Declaration =
  // Recurring work is a step, on an event that the service schedules for itself.
  | ({ readonly kind: 'step'; readonly recurs?: Schedule } & StepOptions)
  | ({ readonly kind: 'join' } & JoinOptions & Partial<Pick<CountedJoinOptions, 'count'>>)
  | ({ readonly kind: 'compensation' } & (CompensationOptions | JoinCompensationOptions))
  | ({ readonly kind: 'task' } & TaskOptions)
  | ({ readonly kind: 'subscription' } & SubscriptionOptions)
  | ({ readonly kind: 'action' } & ActionOptions);

/** A declaration with the method it decorates, as `Class.method`. */
export type Declared<Kind extends Declaration['kind'] = Declaration['kind']> = Extract<Declaration, { kind: Kind }> & {
  readonly handler: string;
  /** What Nest knows the method by. Unlike `handler`, it is unique. */
  readonly pattern: string;
};

/** Calls a handler through Nest's guards, pipes and interceptors. For an action, `data` is the list of its arguments. */
export type Invoke = (declared: Declared, data: unknown, context?: unknown) => Promise<void>;

/** What marks and the tools know a step by: its event's type or, for a join, all of their types. */
export function stepNameOf(on: EventDefinition | Events): string {
  return 'type' in on ? on.type : joinNameOf(on.map(({ type }) => type));
}

export function joinNameOf(types: readonly string[]): string {
  return types.toSorted().join('+');
}

/** The same for a task. No type has a colon, so it is never a step's. */
export function taskNameOf(type: string): string {
  return `task:${type}`;
}

const DECLARATIONS = Symbol.for('quadrille.declarations');

export function declare(prototype: object, method: string | symbol, declaration: Declaration): Declared {
  const owner = prototype.constructor;
  const handler = `${owner.name}.${String(method)}`;
  const own = (Reflect.getOwnMetadata(DECLARATIONS, owner) as Declared[] | undefined) ?? [];
  const pattern = own.find((other) => other.handler === handler)?.pattern ?? `quadrille:${handler}:${randomUUID()}`;
  const declared = { ...declaration, handler, pattern };
  Reflect.defineMetadata(DECLARATIONS, [...declarationsOf(owner), declared], owner);
  return declared;
}

/** Everything that the decorators declared on a class and its ancestors. Reading it creates no instance. */
export function declarationsOf(owner: object): readonly Declared[] {
  return (Reflect.getMetadata(DECLARATIONS, owner) as Declared[] | undefined) ?? [];
}
