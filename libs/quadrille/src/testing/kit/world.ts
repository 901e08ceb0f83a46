import type { DataInput, EventDefinition } from '../../model/events/event.js';
import type { EmitOptions } from '../../model/handlers/contexts.js';
import type { Outcome } from './outcome.js';
import type { Scene } from './scene.js';

/** A system, running on real databases. Nothing happens in it, and no time passes, until a test says so. */
export interface World extends Scene {
  /** Has an event happen, and settles. */
  given<Event extends EventDefinition>(event: Event, data: DataInput<Event>, options?: EmitOptions): Promise<void>;
  /** Settles, then has one event handled and stops there. It rejects with whatever a handler throws, unless that gives up. */
  when<Event extends EventDefinition>(event: Event, data: DataInput<Event>, options?: EmitOptions): Promise<Outcome>;
  /** Runs everything that is due, and all that follows. It rejects if a handler can never succeed. */
  settle(): Promise<void>;
  /** Lets milliseconds pass, settling at each deadline and each period of recurring work on the way. */
  advance(ms: number): Promise<void>;
  /** Advances to the next deadline, or to the next of one event. It rejects if there is none. */
  advanceToDeadline(event?: EventDefinition): Promise<void>;
  /** Puts the databases, the fakes and the clock back as they were at the start. */
  reset(): Promise<void>;
  /** Stops the services and drops their databases. */
  stop(): Promise<void>;
}
