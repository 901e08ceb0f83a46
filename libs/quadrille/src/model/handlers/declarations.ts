import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import type { EventDefinition } from '../events/event.js';
import type { SagaDefinition } from '../events/saga.js';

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
}

export interface HandlerOptions extends Outputs {
  readonly on: EventDefinition;
  /** Overrides the service's retry policy for this event. */
  readonly retry?: Partial<RetryPolicy>;
  /** Tells `quadrille check` that a cycle through this handler is meant, and what ends it. */
  readonly loopsUntil?: string;
}

export interface StepOptions extends HandlerOptions {
  /** Events that say the step refused and changed nothing that needs undoing. */
  readonly fails?: readonly EventDefinition[];
  /** Tells `quadrille check` why what this did may stand when the saga fails. */
  readonly needsNoCompensation?: string;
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

export interface TaskOptions extends HandlerOptions {
  /** Events that say the outside world refused. */
  readonly fails?: readonly EventDefinition[];
  /** Tells `quadrille check` why what this did may stand when the saga fails. */
  readonly needsNoCompensation?: string;
}

export interface SubscriptionOptions {
  /** Names its consumer group, so a new name reads from the start again. */
  readonly name: string;
  readonly on: readonly EventDefinition[];
  /** Gives every replica every event from its start-up on, for live feeds. Otherwise replicas share the work. */
  readonly live?: boolean;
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
}

export type Declaration =
  | ({ readonly kind: 'step' } & StepOptions)
  | ({ readonly kind: 'compensation' } & CompensationOptions)
  | ({ readonly kind: 'task' } & TaskOptions)
  | ({ readonly kind: 'subscription' } & SubscriptionOptions)
  | ({ readonly kind: 'action' } & ActionOptions);

/** A declaration with the method it decorates, as `Class.method`. */
export type Declared<Kind extends Declaration['kind'] = Declaration['kind']> = Extract<Declaration, { kind: Kind }> & {
  readonly handler: string;
  /** What Nest knows the method by. Unlike `handler`, it is unique. */
  readonly pattern: string;
};

/** Calls a decorated method through Nest's guards, pipes and interceptors. */
export type Invoke = (declared: Declared, data: unknown, context?: unknown) => Promise<void>;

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
