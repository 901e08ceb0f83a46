import type { EventDefinition } from '../model/events/event.js';
import type { ReadEvent } from '../model/events/read.js';
import type { NewEvent, Origin } from '../model/events/write.js';
import type { Declared } from '../model/handlers/declarations.js';

/** What the engine tells of its work. A method that takes a function calls it once, and returns or throws as that does. */
export interface Telemetry {
  /** Around a step, compensation or task. Its trace is its event's, whatever else shares its transaction. */
  handle<T>(handler: Declared, event: ReadEvent, run: () => Promise<T>): Promise<T>;

  /** Around one call of a subscription. */
  handleBatch<T>(
    subscription: Declared<'subscription'>,
    events: readonly ReadEvent[],
    run: () => Promise<T>,
  ): Promise<T>;

  /** Around the making of an event. `make` is given the trace that it belongs to: the caller's, or else its cause's. */
  create(
    definition: EventDefinition,
    cause: ReadEvent | undefined,
    make: (trace: Pick<Origin, 'traceparent' | 'tracestate'>) => NewEvent,
  ): NewEvent;

  /** A failed attempt has been recorded. `dead` if it was the last. */
  failed(type: string, dead: boolean): void;

  /** These events have been committed. */
  emitted(events: readonly NewEvent[]): void;
}
