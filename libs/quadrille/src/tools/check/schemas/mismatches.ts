import { isDeepStrictEqual } from 'node:util';
import { describe } from '../../../util/errors.js';
import type { JsonSchema } from '../../manifest/manifest.js';
import { Alternatives, covers, type Plain } from './alternatives.js';
import { oversteps } from './limits.js';

const MAX_TOLD = 5;

interface Fault {
  readonly path: string;
  readonly what: string;
}

/**
 * The ways in which JSON that fits the writer's schema may fail the reader's, such as `lines[].sku may be missing`.
 * A writer is taken to send no field that it does not declare. Otherwise, what cannot be shown to fit is reported.
 */
export function mismatches(writer: JsonSchema, reader: JsonSchema): string[] {
  if (isDeepStrictEqual(writer, reader)) return [];
  try {
    const faults = new Comparison(new Alternatives(writer), new Alternatives(reader)).of(writer, reader);
    return faults.map(({ path, what }) => `${path.replace(/^\./, '') || 'the data'} ${what}`);
  } catch (error) {
    return [`a schema cannot be compared, as ${describe(error)}`];
  }
}

class Comparison {
  private readonly known = new Map<JsonSchema, Map<JsonSchema, Fault[]>>();

  constructor(
    private readonly writers: Alternatives,
    private readonly readers: Alternatives,
  ) {}

  of(writer: JsonSchema, reader: JsonSchema): Fault[] {
    if (reader === true) return [];
    const row = this.known.get(writer) ?? new Map<JsonSchema, Fault[]>();
    this.known.set(writer, row);
    const known = row.get(reader);
    if (known) return known;
    // Recursive schemas come back to this pair, and its faults are being found already.
    row.set(reader, []);
    const all = this.writers.of(writer).flatMap((one) => this.ofAlternative(one, this.readers.of(reader)));
    const faults = [...new Map(all.map((fault) => [fault.path + fault.what, fault])).values()].slice(0, MAX_TOLD);
    row.set(reader, faults);
    return faults;
  }

  private ofAlternative(writer: Plain, readers: readonly Plain[]): Fault[] {
    if (readers.length === 0) return [{ path: '', what: 'may be present' }];
    const candidates = readers.filter(({ type }) => covers(type, writer.type));
    if (candidates.length === 0) return [{ path: '', what: `may be ${KINDS[writer.type ?? ''] ?? 'of any type'}` }];
    // The writer's literals may each fit a different member of the reader's union, so they are tried one by one.
    if (candidates.length > 1 && writer.enum && writer.enum.length > 1) {
      return writer.enum.flatMap((value) => this.ofAlternative({ ...writer, enum: [value] }, candidates));
    }
    const faultsByReader = candidates.map((reader) => [...this.ofPlain(writer, reader)]);
    // The faults are those against the closest member of the reader's union: none, if one fits. In a tagged union, a
    // member with another tag counts as far.
    const distance = (faults: Fault[]): number =>
      faults.length + (faults.some(({ what }) => what.startsWith('may be "')) ? 1000 : 0);
    const nearest = faultsByReader.reduce((best, next) => (distance(next) < distance(best) ? next : best));
    const tag = candidates.length > 1 ? nearest.find(({ what }) => what.startsWith('may be "')) : undefined;
    return tag ? [tag] : nearest;
  }

  private *ofPlain(writer: Plain, reader: Plain): Generator<Fault> {
    for (const what of oversteps(writer, reader)) yield { path: '', what };
    if (covers(writer.type, 'object')) yield* this.ofFields(writer, reader);
    if (covers(writer.type, 'array')) yield* this.ofItems(writer, reader);
  }

  private *ofFields(writer: Plain, reader: Plain): Generator<Fault> {
    const sent = new Map(Object.entries(writer.properties ?? {}));
    const taken = new Map(Object.entries(reader.properties ?? {}));
    const always = new Set(writer.required);
    const [moreSent, moreTaken = true] = [writer, reader].map(
      (one) => one.additionalProperties as JsonSchema | undefined,
    );

    for (const key of reader.required ?? []) if (!always.has(key)) yield { path: `.${key}`, what: 'may be missing' };
    for (const [key, schema] of sent) yield* this.within(`.${key}`, schema, taken.get(key) ?? moreTaken);
    // With no fields of its own, a schema stands for any object.
    const others = moreSent ?? (writer.properties ? false : true);
    if (others === false) return;
    yield* this.within('.*', others, moreTaken);
    yield* this.within(
      '.(a key)',
      (writer.propertyNames ?? ANY_TEXT) as JsonSchema,
      (reader.propertyNames ?? true) as JsonSchema,
    );
    if (sent.size > 0) return;
    for (const [key, schema] of taken) yield* this.within(`.${key}`, others, schema);
  }

  private *ofItems(writer: Plain, reader: Plain): Generator<Fault> {
    const [sent, taken] = [itemsOf(writer), itemsOf(reader)];
    const places = Math.max(sent.first.length, taken.first.length);
    for (let at = 0; at < places; at++) {
      yield* this.within(`[${at}]`, sent.first[at] ?? sent.rest, taken.first[at] ?? taken.rest);
    }
    if (!(Number(writer.maxItems) <= places)) yield* this.within('[]', sent.rest, taken.rest);
  }

  private within(step: string, writer: JsonSchema, reader: JsonSchema): Fault[] {
    return this.of(writer, reader).map(({ path, what }) => ({ path: step + path, what }));
  }
}

function itemsOf({ items, prefixItems, additionalItems }: Plain): { first: JsonSchema[]; rest: JsonSchema } {
  const [first = [], rest = true] = Array.isArray(items) ? [items, additionalItems] : [prefixItems, items];
  return { first: first as JsonSchema[], rest: rest as JsonSchema };
}

const ANY_TEXT: JsonSchema = { type: 'string' };

const KINDS: Partial<Record<string, string>> = {
  null: 'null',
  boolean: 'true or false',
  integer: 'a whole number',
  number: 'any number',
  string: 'text',
  array: 'a list',
  object: 'an object',
};
