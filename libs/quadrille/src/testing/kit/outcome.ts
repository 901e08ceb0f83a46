import type { Data, EventDefinition } from '../../model/events/event.js';
import { dataOf } from './running-scene.js';
import { scheduledBetween, type State } from './state.js';

/** What the handlers of one event did. */
export interface Outcome {
  /** The types of all that they emitted, in order, and then of what they scheduled. */
  readonly types: readonly string[];
  emitted<Event extends EventDefinition>(event: Event): Data<Event>[];
  /** `after` is in milliseconds from now. */
  scheduled<Event extends EventDefinition>(event: Event): { data: Data<Event>; after: number }[];
}

export function outcomeOf(before: State, after: State): Outcome {
  const events = after.events.slice(before.events.length);
  const jobs = scheduledBetween(before, after);
  return {
    types: [...events, ...jobs].map(({ type }) => type),
    emitted: (event) => events.filter(({ type }) => type === event.type).map((one) => dataOf(event, one.message.value)),
    scheduled: (event) =>
      jobs
        .filter(({ type }) => type === event.type)
        .map(({ json, dueAt }) => ({ data: dataOf(event, json), after: Math.max(0, dueAt - after.now) })),
  };
}
