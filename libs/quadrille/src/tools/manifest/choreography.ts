import type { HandlerManifest, JsonSchema, Manifest, SagaManifest } from './manifest.js';

/** The manifests joined into one graph, as plain data: events lead to handlers, and handlers to events. */
export interface Choreography {
  readonly manifests: readonly Manifest[];
  readonly events: readonly EventNode[];
  readonly handlers: readonly HandlerNode[];
  readonly sagas: readonly SagaNode[];
}

export interface EventNode {
  /** The type of a published event. A scheduled one stays inside its service, and is `service/type`. */
  readonly id: string;
  readonly type: string;
  readonly topic?: string;
  /** The service that a scheduled event stays inside. */
  readonly scheduledIn?: string;
  readonly notice: boolean;
  readonly schema?: JsonSchema;
  readonly previous?: readonly JsonSchema[];
  readonly contentType?: string;
}

export interface HandlerNode extends HandlerManifest {
  readonly id: string;
  readonly service: string;
  /** The ids of the events that it handles or, for an action, follows. */
  readonly triggers: readonly string[];
  /** The ids of the events that it may emit or schedule. */
  readonly outputs: readonly string[];
  /** Where a saga waits for this action. */
  readonly waits: readonly Wait[];
}

/** A saga's wait on the outside world. Events are named by their ids. */
export interface Wait {
  readonly after: string;
  readonly deadline?: string;
  readonly unbounded?: string;
}

export interface SagaNode extends SagaManifest {
  /** The ids of its events, nearest to the start first. */
  readonly events: readonly string[];
  /** The ids of the handlers that emit its first event. */
  readonly starters: readonly string[];
  /** The ids of its steps, compensations, tasks and actions, starters first. */
  readonly handlers: readonly string[];
  /** The ids of its scheduled events that a wait names as its deadline, or that a step handles. */
  readonly deadlines: readonly string[];
  /** The ids of the events after which it can only end badly, bad endings included. */
  readonly failures: readonly string[];
}
