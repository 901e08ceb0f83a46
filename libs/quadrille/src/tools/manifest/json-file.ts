import { readFileSync, statSync } from 'node:fs';
import * as v from 'valibot';
import { parseText } from '../../model/events/json.js';
import { describe } from '../../util/errors.js';
import { shown } from '../../util/wording.js';
import { parseShape } from '../config/shape.js';
import type { JsonSchema } from './manifest.js';

const MAX_MEBIBYTES = 16;

export const jsonSchema = v.custom<JsonSchema>(
  (value) => typeof value === 'boolean' || (typeof value === 'object' && value !== null && !Array.isArray(value)),
  'must be a JSON Schema',
);

/** Reads JSON however an editor or a shell saved it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function readJsonFile<Schema extends v.GenericSchema>(path: string, shape: Schema): v.InferOutput<Schema> {
  let json: unknown;
  try {
    json = parseText(readText(path));
  } catch (error) {
    throw new Error(`Cannot read ${shown(path)}: ${describe(error).replace(/\s+/g, ' ')}.`, { cause: error });
  }
  return parseShape(shown(path), shape, json);
}

function readText(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new Error('there is no such file');
  if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`it is larger than ${MAX_MEBIBYTES} MiB`);
  const bytes = readFileSync(path);
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch (error) {
    throw new Error('it is neither UTF-8 nor UTF-16 text', { cause: error });
  }
}

// JSON starts with a byte-order mark or an ASCII character, so its first two bytes show whether it is UTF-16.
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
