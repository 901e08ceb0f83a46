import type { Data, DataInput, EventDefinition } from '../../../model/events/event.js';
import type { EmitOptions } from '../../../model/handlers/contexts.js';

/** What a stand-in is answering. */
export interface StandInCue {
  readonly sagaId: string;
  /** Of the event that it handles or that its action follows. A join's events are merged. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- A manifest has no types to give.
  readonly data: any;
  /** The data of each such event that it has read or sent in this saga. */
  events<Event extends EventDefinition>(event: Event | string): Data<Event>[];
}

export interface StandInOptions {
  /**
   * By event type: fields that take the place of the generated ones. With a list, the event is sent once for each
   * element. With an empty list, it is not among the answers to that cue.
   */
  readonly payloads?: Readonly<Record<string, (cue: StandInCue) => object | readonly object[]>>;
  /** By event type: the milliseconds after which one of its deadlines falls. Default: a day. */
  readonly deadlines?: Readonly<Record<string, number>>;
}

/** Directs a service that is played from its manifest: `world.get(StandIn, 'hotels')`. Name events by definition or type. */
export abstract class StandIn {
  /**
   * Until the world is reset, has it answer an event in this one way. `to` may also be the name of a handler or an
   * action. A list is sent together, and an empty one means no answer. `fields` are those of the first event.
   */
  abstract answer<Event extends EventDefinition>(
    to: EventDefinition | string,
    answer: Event | string | readonly (EventDefinition | string)[],
    fields?: Partial<DataInput<Event>>,
  ): void;

  /** Takes the action that emits this event, such as the one that starts a saga. Gives the saga's id, and does not settle. */
  abstract act<Event extends EventDefinition>(
    event: Event | string,
    fields?: Partial<DataInput<Event>>,
    options?: EmitOptions,
  ): Promise<string>;
}

export function typeOf(event: EventDefinition | string): string {
  return typeof event === 'string' ? event : event.type;
}
