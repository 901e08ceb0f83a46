/** A JSON Schema, draft 7. */
export type JsonSchema = boolean | { readonly [keyword: string]: unknown };

/** All that one service declares, as plain data. Events are named by their types. */
export interface Manifest {
  readonly service: string;
  readonly sagas: readonly SagaManifest[];
  /** The events as this service defines them. One that it only reads may be left to another service to define. */
  readonly events: readonly EventManifest[];
  readonly handlers: readonly HandlerManifest[];
  /** Of the context that it needs on the events that it reads, and gives to those that it starts. */
  readonly context?: JsonSchema;
}

export interface SagaManifest {
  readonly name: string;
  readonly startsWith: string;
  readonly endsWith: readonly string[];
  /** Events which show that a plain step has undone some or all of it. */
  readonly compensatesWith?: readonly string[];
}

export interface EventManifest {
  readonly type: string;
  readonly topic?: string;
  /** The field that holds its key, with dots between levels. Left out if the key is computed. */
  readonly key?: string;
  readonly notice?: boolean;
  /** Of the JSON on the wire. */
  readonly schema?: JsonSchema;
  /** Why its schema gave no JSON Schema. */
  readonly schemaError?: string;
  /** The earlier schemas that it upgrades from. */
  readonly previous?: readonly JsonSchema[];
  /** Left out for JSON. */
  readonly contentType?: string;
}

export interface HandlerManifest {
  readonly kind: 'step' | 'compensation' | 'task' | 'subscription' | 'action';
  /** `Class.method`. */
  readonly name: string;
  /** None for an action, any number for a subscription, several for a join, and otherwise one. */
  readonly on: readonly string[];
  readonly emits: readonly string[];
  readonly fails: readonly string[];
  readonly schedules: readonly string[];
  readonly follows: readonly CueManifest[];
  /** The event of the step that a compensation undoes, or of the task that a task does. A join's are sorted, with `+` between. */
  readonly undoes?: string;
  /** A step that waits for all of `on`: once, once for `each` item, or for the `count` of items that the first gives. */
  readonly join?: 'all' | 'each' | 'count';
  /** The field that names a join's item. Left out if that is computed. */
  readonly per?: string;
  /** The field of a join's first event that gives the number of items, such as `legs.length`. Left out likewise. */
  readonly count?: string;
  /** It is also in `fails` or `emits`. */
  readonly onGiveUp?: string;
  readonly concurrency?: number;
  readonly rate?: { readonly perSecond: number };
  /** Set on recurring work, which is a step on an event that nothing else sends. */
  readonly cron?: string;
  readonly timeZone?: string;
  /** The sagas whose endings an action awaits. */
  readonly awaits?: readonly string[];
  /** The saga that a compensation, a join or an undoing task belongs to, if its service has several. */
  readonly saga?: string;
  /** The name that a subscription goes by. */
  readonly subscription?: string;
  readonly live?: boolean;
  readonly by?: string;
  /** Set on an action that operators may call. `input` describes what they give it. */
  readonly operator?: { readonly input?: JsonSchema; readonly description?: string };
  readonly needsNoCompensation?: string;
  readonly needsNoDeadline?: string;
  readonly loopsUntil?: string;
}

export interface CueManifest {
  readonly event: string;
  readonly deadline?: string;
  readonly unbounded?: string;
  readonly optional?: boolean;
}

export function sentBy({ emits, fails, schedules }: HandlerManifest): string[] {
  return [...emits, ...fails, ...schedules];
}
