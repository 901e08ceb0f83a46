import type { CustomTypesConfig } from 'pg';

type Parse = (text: string) => unknown;

const ELEMENT = /"((?:[^"\\]|\\.)*)"|[^{},]+/gs;

/** For one dimension. */
function arrayOf(parse: Parse): Parse {
  return (text) =>
    Array.from(text.matchAll(ELEMENT), ([bare, quoted]) => {
      if (quoted !== undefined) return parse(quoted.replace(/\\(.)/gs, '$1'));
      return bare === 'NULL' ? null : parse(bare);
    });
}

const [numbers, texts] = [arrayOf(Number), arrayOf(String)];

/** By the type's oid. Any other type stays text, `bigint` included. */
const PARSERS: Partial<Record<number, Parse>> = {
  16: (text) => text === 't', // boolean
  17: (text) => Buffer.from(text.slice('\\x'.length), 'hex'), // bytea
  21: Number, // smallint
  23: Number, // integer
  114: JSON.parse, // json
  701: Number, // double precision
  1005: numbers, // smallint[]
  1007: numbers, // integer[]
  1009: texts, // text[]
  1016: texts, // bigint[]
  1184: (text) => new Date(text.replace(' ', 'T').replace(/[+-]\d\d$/, '$&:00')), // timestamptz
  3802: JSON.parse, // jsonb
};

/** The library reads its results with these, whatever parsers the application has given `pg` or its pool. */
export const TYPES: CustomTypesConfig = { getTypeParser: (oid: number): Parse => PARSERS[oid] ?? String };

/**
 * Writes a list of plain values as an array literal. `pg` escapes each element by itself, which takes several times as
 * long. JSON escapes quotes and backslashes as Postgres does; a list that needs any other escape is left to `pg`.
 */
export function encoded(value: unknown): unknown {
  if (!Array.isArray(value) || !value.every(isPlain)) return value;
  const json = JSON.stringify(value);
  return /\\[bfnrtu]/.test(json) ? value : `{${json.slice(1, -1)}}`;
}

/** A plain value, or a list of them, as Postgres reads it. */
export function textOf(value: unknown): string | null {
  const text = encoded(value) as string | number | null | undefined | (string | null)[];
  if (!Array.isArray(text)) return text == null ? null : String(text);
  return `{${text.map((one) => (one == null ? 'NULL' : `"${String(one).replace(/["\\]/g, '\\$&')}"`)).join()}}`;
}

function isPlain(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'boolean' || value == null || Number.isFinite(value);
}
