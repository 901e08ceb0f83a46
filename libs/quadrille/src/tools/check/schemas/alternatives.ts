import { isDeepStrictEqual } from 'node:util';
import type { JsonSchema } from '../../manifest/manifest.js';

/** A schema with no reference and no union at its top, and one type at most. */
export interface Plain {
  readonly [keyword: string]: unknown;
  readonly type?: string;
  readonly enum?: readonly unknown[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
}

const MAX_ALTERNATIVES = 1000;

/** Takes apart the schemas of one document into the plain ones that a value may match. */
export class Alternatives {
  private readonly known = new Map<JsonSchema, Plain[]>();

  constructor(private readonly root: JsonSchema) {}

  of(schema: JsonSchema): Plain[] {
    const known = this.known.get(schema);
    if (known) return known;
    // A reference that leads straight back to itself adds nothing.
    this.known.set(schema, []);
    const found = this.expand(schema);
    this.known.set(schema, found);
    return found;
  }

  private expand(schema: JsonSchema): Plain[] {
    if (typeof schema === 'boolean') return schema ? [{}] : [];
    const { $ref, allOf, anyOf, oneOf, type, const: only, ...rest } = schema;
    const values = 'const' in schema ? [only] : (rest.enum as unknown[] | undefined);
    const types = type === undefined ? values && [...new Set(values.map(typeOf))] : ([type].flat() as string[]);
    const own = types?.map((one): Plain => ({
      ...rest,
      type: one,
      ...(values && { enum: values.filter((value) => isOf(one, value)) }),
    }));
    const parts = [
      ...(typeof $ref === 'string' ? [this.follow($ref)] : []),
      ...((allOf ?? []) as JsonSchema[]).map((part) => this.of(part)),
      ...[anyOf, oneOf].flatMap((union) => (union ? [(union as JsonSchema[]).flatMap((part) => this.of(part))] : [])),
    ];
    return parts.reduce(intersect, own ?? [rest]).filter((one) => one.enum?.length !== 0);
  }

  private follow(reference: string): Plain[] {
    const [document, ...path] = reference.split('/');
    const target = path
      .map((part) => decodeURIComponent(part).replaceAll('~1', '/').replaceAll('~0', '~'))
      .reduce<unknown>((parent, key) => Reflect.get(Object(parent) as object, key), this.root);
    if (document === '#' && target !== undefined) return this.of(target as JsonSchema);
    throw new Error(`it refers to ${reference}, which is not inside it`);
  }
}

function intersect(left: Plain[], right: Plain[]): Plain[] {
  if (left.length * right.length > MAX_ALTERNATIVES) throw new Error(`it has over ${MAX_ALTERNATIVES} alternatives`);
  return left.flatMap((a) =>
    right.flatMap((b): Plain[] => {
      const type = a.type === undefined || covers(a.type, b.type) ? b.type : a.type;
      if (b.type !== undefined && !covers(b.type, type)) return [];
      return [{ ...merged(a, b, both), type }];
    }),
  );
}

type Fields = Readonly<Record<string, unknown>>;

function merged(a: Fields, b: Fields, settle: (key: string, a: unknown, b: unknown) => unknown): Fields {
  const shared = Object.keys(a).filter((key) => Object.hasOwn(b, key) && !isDeepStrictEqual(a[key], b[key]));
  return { ...a, ...b, ...Object.fromEntries(shared.map((key) => [key, settle(key, a[key], b[key])])) };
}

/** Merges two values of a keyword into one that demands both: of two minimums, the higher. */
function both(keyword: string, a: unknown, b: unknown): unknown {
  if (/^(min|exclusiveMin)/.test(keyword)) return Math.max(Number(a), Number(b));
  if (/^(max|exclusiveMax)/.test(keyword)) return Math.min(Number(a), Number(b));
  if (keyword === 'properties') return merged(a as Fields, b as Fields, (_, ...allOf) => ({ allOf }));
  if (keyword === 'required') return [a, b].flat();
  if (keyword === 'enum') return (a as unknown[]).filter((x) => (b as unknown[]).some((y) => isDeepStrictEqual(x, y)));
  if (keyword === 'multipleOf' || Array.isArray(a) || Array.isArray(b)) {
    if (keyword !== 'examples') throw new Error(`it asks for two different "${keyword}" at once`);
  }
  // Patterns and formats are only ever compared for equality. What is left are schemas and annotations.
  return typeof a === 'string' ? `${a} and ${String(b)}` : { allOf: [a, b] };
}

/** Whether every value of the second type is one of the first. Undefined is any type. */
export function covers(wide: string | undefined, narrow: string | undefined): boolean {
  return wide === undefined || wide === narrow || (wide === 'number' && narrow === 'integer');
}

function isOf(type: string, value: unknown): boolean {
  return covers(type, typeOf(value));
}

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return Number.isInteger(value) ? 'integer' : typeof value;
}
