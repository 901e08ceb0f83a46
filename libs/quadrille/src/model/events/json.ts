import { isUtf8 } from 'node:buffer';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { describe } from '../../util/errors.js';
import { isStorable } from '../../util/text.js';
import type { EventDefinition } from './event.js';
import { findRounded, hasInexactNumber, parseExactly } from './numbers.js';

const MAX_DEPTH = 64;
export const MAX_KEY_BYTES = 512;

/** The bytes of some JSON. It throws if they are more than the service's `maxEventBytes`. */
export function sizeWithin(maxBytes: number, json: string): number {
  const bytes = Buffer.byteLength(json);
  if (bytes > maxBytes) throw new Error(`it is ${bytes} bytes of JSON, and maxEventBytes is ${maxBytes}`);
  return bytes;
}

/** Like `parseText`. */
export function parseBytes(bytes: Buffer | null, inexact?: string[]): unknown {
  if (bytes === null) throw new Error('it has no value');
  if (!isUtf8(bytes)) throw new Error('it is not UTF-8 text');
  const text = bytes.toString();
  return parseText(text.startsWith('\ufeff') ? text.slice(1) : text, inexact);
}

/** A number that `JSON.parse` would change comes as a string of its digits, which is also added to `inexact`. */
export function parseText(text: string, inexact: string[] = []): unknown {
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not JSON (${describe(error)})`, { cause: error });
  }
  // Schemas and Postgres both recurse, and would run out of stack.
  if (isDeeperThan(MAX_DEPTH, data)) throw new Error(`it is nested more than ${MAX_DEPTH} levels deep`);
  return hasInexactNumber(text) ? parseExactly(text, inexact) : data;
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(levels - 1, child));
}

/** What a schema makes of a value. It throws if that does not fit. */
export function parseWith(schema: StandardSchemaV1, value: unknown, hint = ''): unknown {
  const result = resultOf(schema, value);
  if (!result.issues) return result.value;
  throw new Error(`it fails its schema: ${result.issues.slice(0, 5).map(describeIssue).join('; ')}${hint}`);
}

function resultOf(schema: StandardSchemaV1, value: unknown): StandardSchemaV1.Result<unknown> {
  const result = schema['~standard'].validate(value);
  if (!('then' in result)) return result;
  result.catch(() => undefined);
  throw new Error('its schema is asynchronous or threw; use one that validates synchronously');
}

/** Received JSON in today's form: as it is, unless it fails the event's schema and fits an earlier one. */
export function upgraded({ schema, previous }: EventDefinition, json: unknown): unknown {
  if (!previous?.length || !resultOf(schema, json).issues) return json;
  for (const [at, version] of previous.entries()) {
    const old = resultOf(version.schema, json);
    if (old.issues) continue;
    try {
      // Through JSON, as if it had been emitted today.
      const today = parseText(JSON.stringify(version.upgrade(old.value)) ?? 'null');
      parseWith(schema, today);
      return today;
    } catch (cause) {
      throw new Error(`it fits previous[${at}], whose upgrade failed: ${describe(cause)}`, { cause });
    }
  }
  return json;
}

/** Checks parsed JSON against an event's schema, and finds its key. `inexact` is what parsing it collected. */
export function validate(
  event: EventDefinition,
  json: unknown,
  inexact: readonly string[] = [],
): { data: unknown; key: string } {
  const hint = inexact[0] === undefined ? '' : ` (${tooExact(inexact[0])}, so the schema was given a string)`;
  const data = parseWith(event.schema, json, hint);
  const rounded = inexact.length > 0 ? findRounded(data, inexact) : undefined;
  if (rounded !== undefined)
    throw new Error(`${tooExact(rounded)}, and its schema makes one of it. Read it as a string`);
  const key: unknown = event.key(data);
  if (!isStorable(key, MAX_KEY_BYTES)) {
    throw new Error(`its key must be well-formed text of 1 to ${MAX_KEY_BYTES} bytes, with no U+0000`);
  }
  return { data, key };
}

function tooExact(number: string): string {
  return `no JavaScript number is exactly ${number.length > 50 ? `${number.slice(0, 50)}…` : number}`;
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const field = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
  return field === '' ? message : `${field}: ${message}`;
}

export function assertSagaId(sagaId: string): void {
  if (!isStorable(sagaId, MAX_KEY_BYTES)) {
    throw new TypeError(`A saga id must be well-formed text of 1 to ${MAX_KEY_BYTES} bytes, with no U+0000.`);
  }
}
