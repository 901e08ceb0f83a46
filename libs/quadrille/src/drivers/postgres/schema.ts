import { crc32 } from 'node:zlib';
import type { Pool } from 'pg';
import { DEFAULT_SCHEMA } from '../../model/names.js';

/** SQL for the first half of the library's two-part advisory locks: "quad" in ASCII. Another schema has another. */
export const LOCK_SPACE = `${0x71756164} /* lock space */`;

const SCHEMA = Symbol('quadrille.schema');

/** The same pool, on which the library's statements use the tables of another schema. */
export function inSchema(pool: Pool, schema = DEFAULT_SCHEMA): Pool {
  if (schema === DEFAULT_SCHEMA) return pool;
  return new Proxy(pool, { get: (target, key): unknown => (key === SCHEMA ? schema : Reflect.get(target, key)) });
}

export function schemaOf(pool: Pool): string {
  return (Reflect.get(pool, SCHEMA) as string | undefined) ?? DEFAULT_SCHEMA;
}

/**
 * The library's SQL is written for the default schema, and this points it at another. A name that begins a string
 * literal is left alone, since that is a setting. Users' text is never part of these statements.
 */
export function forSchema(text: string, schema: string): string {
  if (schema === DEFAULT_SCHEMA) return text;
  return text.replace(/(?<!')\bquadrille\./g, `"${schema}".`).replaceAll(LOCK_SPACE, String(crc32(schema) >>> 1));
}
