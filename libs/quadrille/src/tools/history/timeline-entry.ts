import type { Reaction } from './reactions.js';
import type { RecordedEvent } from './record.js';

/** One published event of a saga: how it came about, and what each handler made of it. */
export interface TimelineEntry {
  readonly event: RecordedEvent;
  /** How many causes lie above it. */
  readonly depth: number;
  /** The time of its cause. */
  readonly causedAt?: Date;
  /** `Class.method`, where the declarations leave no doubt. */
  readonly emittedBy?: string;
  /** Who acted, if it came from outside. */
  readonly by?: string;
  /** The scheduled event between it and its cause: `a or b`, if it could be either of two deadlines. */
  readonly through?: string;
  readonly role: 'event' | 'notice' | 'failure' | 'success';
  readonly reactions: readonly Reaction[];
}
