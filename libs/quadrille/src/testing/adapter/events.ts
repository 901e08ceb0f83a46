import * as v from 'valibot';
import { defineEvent, type EventDefinition } from '../../model/events/event.js';
import { defineSaga } from '../../model/events/saga.js';

export interface Payload {
  readonly key: string;
  readonly n: number;
}

export type TestEvent = EventDefinition<Payload>;

function event(type: string, topic?: string): TestEvent {
  return defineEvent({ type, topic, key: ({ key }) => key, schema: v.object({ key: v.string(), n: v.number() }) });
}

export const Opened = event('opened', 'left');
export const Moved = event('moved', 'left');
export const Cancelled = event('cancelled', 'right');
export const Echoed = event('echoed', 'out');
export const Timer = event('timer');

export const saga = defineSaga({ name: 'test', startsWith: Opened, endsWith: [Cancelled] });
