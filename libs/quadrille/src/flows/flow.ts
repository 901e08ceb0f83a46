import type { EventDefinition } from '../model/events/event.js';
import type { SagaDefinition } from '../model/events/saga.js';

/** What the functions of a flow are given. */
export interface Facts {
  readonly input: unknown;
  readonly replies: Readonly<Record<string, unknown>>;
  readonly failure?: { readonly stage: string; readonly refusal: unknown };
}

/** An event that a flow sends. */
export interface Sending {
  readonly send: EventDefinition;
  data(facts: Facts): unknown;
}

export interface Stage extends Sending {
  readonly name: string;
  readonly done: readonly EventDefinition[];
  readonly refused: readonly EventDefinition[];
  readonly deadline: number;
  /** Scheduled along with the command. */
  readonly timer: EventDefinition<Timer>;
  readonly undo?: Sending & { readonly done: readonly EventDefinition[] };
  when?(facts: Facts): boolean;
  readonly retired: boolean;
}

/** A flow as its author wrote it, checked and without its types. */
export interface Flow {
  readonly saga: SagaDefinition;
  /** One after another. The stages of one group run side by side. */
  readonly groups: readonly (readonly Stage[])[];
  readonly completed: Sending;
  readonly failed: Sending;
}

export interface Timer {
  readonly sagaId: string;
  /** No deadline has passed: a release that lacks the stage asks one that has it to go on. */
  readonly resume?: true;
}

/** Its type is a stored format. It is also how `quadrille check` and other releases learn that a release has the stage. */
export function timerOf(saga: string, stage: string): EventDefinition<Timer> {
  const standard = {
    version: 1,
    vendor: 'quadrille',
    validate: (value: unknown) => ({ value: value as Timer }),
    jsonSchema: { input: () => ({ type: 'object' }) },
  } as const;
  return { type: `${saga}.${stage}.deadline`, schema: { '~standard': standard }, key: ({ sagaId }) => sagaId };
}
