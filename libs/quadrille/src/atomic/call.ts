import type { StandardSchemaV1 } from '@standard-schema/spec';
import { parseText, parseWith, sizeWithin } from '../model/events/json.js';
import { assertName } from '../model/names.js';
import { describe } from '../util/errors.js';

/** Something that one service does as part of another's atomic transaction. */
export interface CallDefinition<Input = unknown, Output = unknown> {
  /** The service whose `@Branch` it is. */
  readonly service: string;
  readonly name: string;
  /** Any Standard Schemas that validate synchronously. Both values travel as JSON. */
  readonly input: StandardSchemaV1<Input, unknown>;
  readonly output?: StandardSchemaV1<unknown, Output>;
}

export function defineCall<Input, Output = void>(call: CallDefinition<Input, Output>): CallDefinition<Input, Output> {
  assertName('The name of a call', call.name);
  assertName(`The service of the call ${call.name}`, call.service);
  for (const field of call.output === undefined ? (['input'] as const) : (['input', 'output'] as const)) {
    if ('~standard' in Object(call[field])) continue;
    throw new TypeError(`The ${field} of ${call.name} is not a Standard Schema. Use one from zod, valibot or arktype.`);
  }
  return Object.freeze({ ...call });
}

export function assertCall(what: string, call: CallDefinition | undefined): void {
  if (typeof call?.service === 'string' && call.input !== undefined) return;
  throw new TypeError(`${what} takes a call from defineCall. If it looks like one, look for an import cycle.`);
}

type Part = 'input' | 'output';

/** Checks a value as the other side will see it, after its trip through JSON. */
export function encode(call: CallDefinition, part: Part, value: unknown, maxBytes: number): string {
  const json = (call[part] && JSON.stringify(value)) ?? 'null';
  decode(call, part, json, maxBytes);
  return json;
}

export function decode(call: CallDefinition, part: Part, json: string, maxBytes: number): unknown {
  try {
    sizeWithin(maxBytes, json);
    return call[part] && parseWith(call[part], parseText(json));
  } catch (cause) {
    throw new TypeError(`The ${part} of ${call.name} will not do: ${describe(cause)}.`, { cause });
  }
}
