import type { Choreography, SagaNode } from '../manifest/choreography.js';

export interface SagaProgress {
  readonly saga: SagaNode;
  readonly ending?: string;
  readonly state: 'running' | 'completed' | 'compensated';
}

/**
 * Which saga a key is in and whether that has ended, going only by the types of the key's events, in order of time. If
 * the key has begun several sagas, it is the last. Undefined if the key is no saga's.
 */
export function progressOf(
  { sagas, handlers }: Choreography,
  types: readonly (string | null)[],
): SagaProgress | undefined {
  const start = types.findLastIndex((type) => sagas.some(({ startsWith }) => startsWith === type));
  const saga = sagas.find(({ startsWith, endsWith }) =>
    start >= 0 ? startsWith === types[start] : endsWith.some((ending) => types.includes(ending)),
  );
  if (!saga) return undefined;
  // Services' clocks differ, so an ending may seem to come before the start.
  const isOnlyRun = types.indexOf(saga.startsWith) === start;
  const run = isOnlyRun ? types : types.slice(start);
  const ending = saga.endsWith.find((type) => run.includes(type));
  if (ending === undefined) return { saga, state: 'running' };
  // An event that the declarations do not place in the saga, as an operator's, may set off a compensation too.
  const triggers = handlers.flatMap(({ undoes, on }) => (undoes === undefined ? [] : on));
  const isUndone = [...saga.failures, ...(saga.compensatesWith ?? []), ...triggers].some((type) => run.includes(type));
  return { saga, ending, state: isUndone ? 'compensated' : 'completed' };
}
