import { type Carried, newContext, NO_CONTEXT } from '../../model/context.js';
import { eventOfRunningTask } from '../../model/events/current.js';
import type { EmitOptions } from '../../model/handlers/contexts.js';
import type { Settings } from '../../model/settings.js';

/** The context of what is sent from outside a saga transaction: the one given, the request's, or the running task's. */
export function contextOfCaller({ context }: Pick<Settings, 'context'>, options?: EmitOptions): Carried {
  const given = options?.context ?? context?.capture?.();
  if (typeof (given as Partial<Promise<unknown>> | undefined)?.then === 'function') {
    throw new TypeError('"context.capture" must return the context itself, not a promise.');
  }
  if (given != null) return newContext(given, context?.schema);
  const event = eventOfRunningTask();
  if (event) return event.context;
  return context ? newContext(undefined, context.schema) : NO_CONTEXT;
}

/** The context of what a handler sends. */
export function contextOfHandler({ context }: Pick<Settings, 'context'>, own: Carried, options?: EmitOptions): Carried {
  // Recurring work has none to pass on, and the schema may need one.
  const isNew = options?.context !== undefined || (context !== undefined && own === NO_CONTEXT);
  return isNew ? newContext(options?.context, context?.schema) : own;
}
