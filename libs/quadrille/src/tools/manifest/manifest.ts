/** A JSON Schema, draft 7. */
export type JsonSchema = boolean | { readonly [keyword: string]: unknown };

/** All that one service declares, as plain data. Events are named by their types. */
export interface Manifest {
  readonly service: string;
  readonly sagas: readonly SagaManifest[];
  /** The events as this service defines them. One that it only reads may be left to another service to define. */
  readonly events: readonly EventManifest[];
  readonly handlers: readonly HandlerManifest[];
}

export interface SagaManifest {
  readonly name: string;
  readonly startsWith: string;
  readonly endsWith: readonly string[];
}

export interface EventManifest {
  readonly type: string;
  readonly topic?: string;
  readonly notice?: boolean;
  /** Of the JSON on the wire. */
  readonly schema?: JsonSchema;
  /** Why its schema gave no JSON Schema. */
  readonly schemaError?: string;
}

export interface HandlerManifest {
  readonly kind: 'step' | 'compensation' | 'task' | 'subscription' | 'action';
  /** `Class.method`. */
  readonly name: string;
  /** None for an action, any number for a subscription, and otherwise one. */
  readonly on: readonly string[];
  readonly emits: readonly string[];
  readonly fails: readonly string[];
  readonly schedules: readonly string[];
  readonly follows: readonly CueManifest[];
  readonly undoes?: string;
  /** The saga that a compensation belongs to, if its service has several. */
  readonly saga?: string;
  /** The name that a subscription goes by. */
  readonly subscription?: string;
  readonly live?: boolean;
  readonly by?: string;
  readonly needsNoCompensation?: string;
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
