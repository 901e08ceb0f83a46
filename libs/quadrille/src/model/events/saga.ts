import { assertName } from '../names.js';
import type { EventDefinition } from './event.js';

/** A business transaction: the events that share a key, from the one that starts it to one that ends it. */
export interface SagaDefinition<Start extends EventDefinition = EventDefinition> {
  readonly name: string;
  readonly startsWith: Start;
  readonly endsWith: readonly EventDefinition[];
  /**
   * Events which show that a plain step has undone some or all of the saga, though it may still reach a good ending.
   * The tools then call it compensated rather than completed.
   */
  readonly compensatesWith?: readonly EventDefinition[];
}

export function defineSaga<Start extends EventDefinition>(saga: SagaDefinition<Start>): SagaDefinition<Start> {
  assertName('A saga name', saga.name);
  if (saga.endsWith.length === 0) throw new TypeError(`The saga ${saga.name} has no ending. List one in endsWith.`);
  for (const event of [saga.startsWith, ...saga.endsWith]) {
    if (event.topic === undefined) {
      throw new TypeError(`The saga ${saga.name} starts or ends with ${event.type}, which has no topic. Give it one.`);
    }
  }
  const undone: unknown = saga.compensatesWith ?? [];
  if (!Array.isArray(undone) || undone.some((event?: EventDefinition) => event?.topic === undefined)) {
    throw new TypeError(`"compensatesWith" of the saga ${saga.name} must list events that have a topic.`);
  }
  return Object.freeze({ ...saga });
}
