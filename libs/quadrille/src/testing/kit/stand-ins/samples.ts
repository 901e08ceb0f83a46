import { dereference, type Schema, validate } from '@cfworker/json-schema';
import type { JsonSchema } from '../../../model/manifest.js';
import { idFrom } from '../parts/part.js';

/** How many values of one field are tried. Each is a branch of a simulation. */
const MAX_VALUES = 8;
const MAX_DEPTH = 16;
const MAX_SIZE = 10_000;

export interface Source {
  /** The values that a field of this name has had, best first. `varies` says that its schema lists several. */
  valuesOf(field: string, varies: boolean): unknown[];
  /** Generated ids follow from it. */
  readonly seed: string;
  readonly now: Date;
}

/** Makes up values for a JSON Schema. It does its best: `faultIn` says whether one does fit. */
export class Sampler {
  private readonly root: Schema | boolean;
  private readonly lookup: Record<string, Schema | boolean>;

  constructor(schema: JsonSchema) {
    // The validator writes its own notes into a schema.
    this.root = structuredClone(schema);
    this.lookup = dereference(this.root);
  }

  /** The plainest value, and then one for each other value of an enum, a boolean or a union, a field at a time. */
  samples(source: Source): unknown[] {
    return this.valuesFor(this.root, '', source, 0);
  }

  faultIn(value: unknown, schema = this.root): string | undefined {
    const { errors } = validate(value, schema, '7', this.lookup);
    // The others only say which object the fault is in.
    const fault = errors.findLast(({ keyword }) => keyword !== 'false') ?? errors[0];
    return (
      fault &&
      `${fault.instanceLocation.slice(2).replaceAll('/', '.') || 'the payload'}: ${fault.error.replace(/\.$/, '')}`
    );
  }

  private valuesFor(given: Schema | boolean, name: string, source: Source, depth: number): unknown[] {
    const schema = this.flattened(given);
    if (depth > MAX_DEPTH) return [null];
    if ('const' in schema) return [schema.const];
    if (schema.enum) return schema.enum.slice(0, MAX_VALUES);
    const { anyOf, oneOf, ...rest } = schema;
    const alternatives =
      anyOf ?? oneOf ?? (Array.isArray(schema.type) ? schema.type.map((type) => ({ type })) : undefined);
    if (alternatives) {
      const values = alternatives.flatMap((one) => this.valuesFor({ allOf: [rest, one] }, name, source, depth + 1));
      return values
        .sort((a, b) => Number(a === null) - Number(b === null))
        .slice(0, depth === 0 ? undefined : MAX_VALUES);
    }
    switch (schema.type ?? (schema.properties || schema.required ? 'object' : 'string')) {
      case 'object':
        return this.objectsFor(schema, source, depth);
      case 'array':
        return [this.arrayFor(schema, name, source, depth)];
      case 'boolean':
        return [false, true];
      case 'null':
        return [null];
      case 'string':
        return [this.firstFitting(textsFor(schema, name, source), schema)];
      default:
        return [this.firstFitting(numbersFor(schema), schema)];
    }
  }

  private objectsFor({ properties = {}, required = [] }: Schema, source: Source, depth: number): object[] {
    const fields = [...new Set([...Object.keys(properties), ...required])].flatMap((name): [string, unknown[]][] => {
      const schema = properties[name] ?? true;
      const made = required.includes(name) ? this.valuesFor(schema, name, source, depth + 1) : [];
      const known = source.valuesOf(name, made.length > 1).filter((value) => !this.faultIn(value, schema));
      const values = known.length > 0 ? known.slice(0, 1) : made;
      return values.length > 0 ? [[name, values]] : [];
    });
    const plainest = Object.fromEntries(fields.map(([name, [first]]) => [name, first]));
    return [
      plainest,
      ...fields.flatMap(([name, values]) => values.slice(1).map((value) => ({ ...plainest, [name]: value }))),
    ];
  }

  private arrayFor(
    { items = true, minItems = 0, maxItems = Infinity }: Schema,
    name: string,
    source: Source,
    depth: number,
  ): unknown[] {
    // An empty list is where a schema that contains itself can stop.
    const length = Math.min(Math.max(minItems, depth < 4 ? 1 : 0), maxItems, MAX_SIZE);
    const schemas = Array.isArray(items) ? items : Array.from({ length }, () => items);
    return schemas.map(
      (schema, at) => this.valuesFor(schema, name, { ...source, seed: `${source.seed} ${at}` }, depth + 1)[0],
    );
  }

  private firstFitting(candidates: readonly unknown[], schema: Schema): unknown {
    return candidates.find((value) => !this.faultIn(value, schema)) ?? candidates[0];
  }

  /** With its reference followed, and the parts of its `allOf` laid over each other. */
  private flattened(schema: Schema | boolean, depth = 0): Schema {
    if (typeof schema === 'boolean' || depth > MAX_DEPTH) return {};
    const { $ref, allOf = [], ...own } = schema;
    const target = $ref === undefined ? true : (this.lookup[schema.__absolute_ref__ ?? $ref] ?? true);
    return [target, ...allOf]
      .map((part) => this.flattened(part, depth + 1))
      .reduce(
        (all, part) => ({
          ...all,
          ...part,
          ...(all.properties && { properties: { ...all.properties, ...part.properties } }),
          ...(all.required && { required: [...all.required, ...(part.required ?? [])] }),
        }),
        own,
      );
  }
}

function textsFor(
  { format, minLength = 1, maxLength = Infinity }: Schema,
  name: string,
  { seed, now }: Source,
): string[] {
  const id = idFrom(seed, name).replace(/^(.{14})./, '$14'); // Version 4, which every check of a UUID takes.
  const time = now.toISOString();
  const formats: Partial<Record<string, string>> = {
    uuid: id,
    'date-time': time,
    date: time.slice(0, 10),
    time: time.slice(11),
    email: `${id.slice(0, 8)}@example.com`,
    uri: 'https://example.com/',
  };
  const sized = (text: string): string => text.padEnd(Math.min(minLength, MAX_SIZE), text).slice(0, maxLength);
  const common = [
    `${name || 'text'}-${id.slice(0, 8)}`,
    id,
    id.replaceAll('-', ''),
    'USD',
    'usd',
    'US',
    'A',
    'a',
    '1',
    '1.00',
  ];
  return [formats[format ?? ''] ?? [], common.map(sized), Object.values(formats) as string[]].flat();
}

function numbersFor({ minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf = 1 }: Schema): number[] {
  const [low = -Infinity, high = Infinity] = [exclusiveMinimum ?? minimum, exclusiveMaximum ?? maximum] as (
    number | undefined
  )[];
  const inward = [
    Math.ceil(low / multipleOf),
    Math.floor(low / multipleOf) + 1,
    Math.floor(high / multipleOf),
    Math.ceil(high / multipleOf) - 1,
  ];
  // The bounds of an integer type are no values that a service would send.
  const steps = [1, 0, ...inward.sort((a, b) => Math.abs(a) - Math.abs(b))];
  return [...steps.map((step) => step * multipleOf), (low + high) / 2].filter(Number.isFinite);
}
