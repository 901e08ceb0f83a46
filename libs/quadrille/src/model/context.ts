import type { StandardSchemaV1 } from '@standard-schema/spec';
import { describe } from '../util/errors.js';
import { escaped } from '../util/text.js';
import { parseText, parseWith } from './events/json.js';

/** The CloudEvents extension that carries a context. It is one attribute, because Debezium needs a column for each. */
export const CONTEXT_HEADER = 'ce_sagacontext';
export const MAX_CONTEXT_BYTES = 1024;

/** What a context is to a handler that does not name its type. */
export type AnyContext = Readonly<Record<string, unknown>>;

/** The few values, such as a tenant, a user and a locale, that follow a saga from where it starts. */
export interface ContextOptions<Context = unknown> {
  /** Of an object. An event that has no context is checked as `{}`. */
  readonly schema: StandardSchemaV1<unknown, Context>;
  /** Gives the caller's context, when an event is sent from outside a handler. Only what the schema keeps is sent. */
  capture?(): unknown;
  /** Runs first in the transaction of each step, compensation, task commit and `outbox.transaction`. */
  apply?(context: Context, manager: unknown): unknown;
}

/** A context on its way. */
export interface Carried {
  /** As it travels, with any fields that this service does not know. Undefined if it is empty. */
  readonly json?: string;
  /** As this service's schema reads it. */
  readonly value: unknown;
}

export const NO_CONTEXT: Carried = { value: Object.freeze({}) };

/** Reads the attribute of a received event. Its error is worded to follow "Cannot read order.placed: ". */
export function readContext(json: unknown, schema?: StandardSchemaV1): Carried {
  if (json === undefined && !schema) return NO_CONTEXT;
  try {
    if (json !== undefined && typeof json !== 'string') throw new Error('it must be a string that holds JSON');
    const bytes = Buffer.byteLength(json ?? '');
    if (bytes > MAX_CONTEXT_BYTES) throw new Error(`it is ${bytes} bytes, and the limit is ${MAX_CONTEXT_BYTES}`);
    const fields = json === undefined ? {} : parseText(json);
    if (typeof fields !== 'object' || fields === null || Array.isArray(fields)) throw new Error('it is no object');
    return { json, value: Object.freeze(schema ? parseWith(schema, fields) : fields) };
  } catch (error) {
    const fault = json === undefined ? 'it has no context, and an empty one will not do' : 'its context is unusable';
    throw new Error(`${fault}: ${describe(error)}`, { cause: error });
  }
}

/** Makes a context out of what the application gives, and checks it as readers will see it. */
export function newContext(given: unknown, schema?: StandardSchemaV1): Carried {
  try {
    // What `capture` returns may be a request's whole store, with its tokens.
    const kept = schema && given != null ? parseWith(schema, given) : given;
    // Headers pass through tools that are safe only with ASCII.
    const json = JSON.stringify(kept ?? {}).replace(/[^ -~]/g, escaped);
    return readContext(json === '{}' ? undefined : json, schema);
  } catch (error) {
    throw new TypeError(
      `Cannot send an event with this context: ${describe(error)}. ` +
        'Pass { context } along with the event or, in a request, have "context.capture" return one that fits.',
      { cause: error },
    );
  }
}
