import { isDeepStrictEqual } from 'node:util';
import type { Plain } from './alternatives.js';

/** Keywords that are compared only for equality: to reason about them is not worth the risk of being wrong. */
const OPAQUE = [
  ...['not', 'if', 'then', 'else', 'contains', 'uniqueItems', 'patternProperties'],
  ...['dependencies', 'dependentRequired', 'dependentSchemas', 'unevaluatedProperties', 'unevaluatedItems'],
];

const SIZES = [
  ['minLength', 'maxLength', 'characters'],
  ['minItems', 'maxItems', 'items'],
  ['minProperties', 'maxProperties', 'fields'],
] as const;

/**
 * The reader's limits that a value of the writer's may break, each as the end of a sentence about the value. It
 * compares only these two schemas, not those of their fields or items.
 */
export function* oversteps(writer: Plain, reader: Plain): Generator<string> {
  if (reader.enum) {
    const values = writer.enum ?? (writer.type === 'boolean' ? [true, false] : writer.type === 'null' ? [null] : null);
    const allowed = new Set(reader.enum.map((value) => JSON.stringify(value)));
    const extra = values?.map((value) => JSON.stringify(value)).filter((value) => !allowed.has(value));
    if (!extra) yield `may be other than ${[...allowed].join(', ')}`;
    else if (extra.length > 0) yield `may be ${extra.join(' or ')}`;
  }
  for (const each of writer.enum?.map((value) => exactly(value, writer)) ?? [writer]) {
    yield* outOfRange(each, reader);
    for (const [min, max, unit] of SIZES) {
      if (number(each[min], 0) < number(reader[min], 0)) yield `may have fewer than ${Number(reader[min])} ${unit}`;
      if (number(each[max], Infinity) > number(reader[max], Infinity)) {
        yield `may have more than ${Number(reader[max])} ${unit}`;
      }
    }
  }
  yield* misspelt(writer, reader);
  for (const keyword of OPAQUE) {
    if (reader[keyword] === undefined || isDeepStrictEqual(writer[keyword], reader[keyword])) continue;
    yield `may not meet its "${keyword}" rule`;
  }
}

function exactly(value: unknown, writer: Plain): Plain {
  if (typeof value === 'number') return { type: writer.type, minimum: value, maximum: value, multipleOf: value };
  const length = typeof value === 'string' ? Array.from(value).length : undefined;
  return length === undefined ? writer : { minLength: length, maxLength: length };
}

function* outOfRange(writer: Plain, reader: Plain): Generator<string> {
  const whole = writer.type === 'integer';
  for (const [sign, closed, open, side] of [
    [1, 'maximum', 'exclusiveMaximum', 'above'],
    [-1, 'minimum', 'exclusiveMinimum', 'below'],
  ] as const) {
    const [sent, taken] = [writer, reader].map((schema) => {
      const [upTo, under] = [closed, open].map((key) => sign * number(schema[key], sign * Infinity)) as [
        number,
        number,
      ];
      if (whole)
        return { bound: Math.min(Math.floor(upTo), Math.ceil(under) - 1, Number.MAX_SAFE_INTEGER), open: false };
      return { bound: Math.min(upTo, under), open: under <= upTo };
    }) as [Limit, Limit];
    if (sent.bound < taken.bound || (sent.bound === taken.bound && (sent.open || !taken.open))) continue;
    yield `may be ${taken.open ? `${sign * taken.bound} or ${side}` : `${side} ${sign * taken.bound}`}`;
  }
  const step = number(reader.multipleOf, 0);
  if (step > 0 && !Number.isInteger(number(writer.multipleOf, whole ? 1 : NaN) / step)) {
    yield `may not be a multiple of ${step}`;
  }
}

interface Limit {
  readonly bound: number;
  readonly open: boolean;
}

function* misspelt(writer: Plain, { format, pattern }: Plain): Generator<string> {
  if (typeof format === 'string' && writer.format !== format) {
    yield `may not have the format ${format}`;
    return;
  }
  // Some libraries spell a format out as a pattern, and others do not.
  if (typeof pattern !== 'string' || writer.pattern === pattern || (format && !writer.pattern)) return;
  yield pattern.length > 60 ? 'may not match its pattern' : `may not match /${pattern}/`;
}

function number(value: unknown, otherwise: number): number {
  return typeof value === 'number' ? value : otherwise;
}
