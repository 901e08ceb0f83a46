import type { StepContext, TaskContext } from '../../model/handlers/contexts.js';
import type { CompensationOptions, Declaration, StepOptions, TaskOptions } from '../../model/handlers/declarations.js';
import { Echoed, type Payload } from './events.js';

export type Tx = StepContext<unknown>;

/** A handler with no class or decorator around it. */
export interface TestHandler {
  readonly declaration: Declaration;
  run(data: Payload, context: unknown): unknown;
}

/** Any of them may emit `Echoed`, and fails at its first error unless it says otherwise. */
const DEFAULTS = { emits: [Echoed], retry: { attempts: 1 } };

export function step(options: StepOptions, run: (data: Payload, tx: Tx) => unknown): TestHandler {
  return { declaration: { kind: 'step', ...DEFAULTS, ...options }, run };
}

export function compensation(options: CompensationOptions, run: (data: Payload, tx: Tx) => unknown): TestHandler {
  return { declaration: { kind: 'compensation', ...DEFAULTS, ...options }, run };
}

export function task(options: TaskOptions, run: (data: Payload, task: TaskContext<unknown>) => unknown): TestHandler {
  return { declaration: { kind: 'task', ...DEFAULTS, ...options }, run };
}

export const RETRIES = { attempts: 10, delay: 5, maxDelay: 20 };
