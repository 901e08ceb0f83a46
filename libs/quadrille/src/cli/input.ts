// Ids, JSON and times, from arguments, files and pipes.
import { createReadStream } from 'node:fs';
import { InvalidArgumentError } from 'commander';
import { describe } from '../util/errors.js';

const MAX_BYTES = 8 << 20;
const UNITS = { s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };

/** A file's text, or with `-` that of stdin. It may be UTF-16 with a byte order mark, as PowerShell writes it. */
async function readText(path: string): Promise<string> {
  const name = path === '-' ? 'The standard input' : path;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_BYTES) throw new Error(`it is over ${MAX_BYTES >> 20} MiB`);
      chunks.push(chunk);
    }
    const bytes = Buffer.concat(chunks);
    const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new Error(`${name} cannot be read: ${describe(cause)}.`, { cause });
  }
}

/** The ids that are arguments, and those on the lines of a file. */
export async function sagaIdsFrom(given: readonly string[], file?: string): Promise<string[]> {
  const lines = file === undefined ? [] : (await readText(file)).split(/\r\n?|\n/);
  return [...given, ...lines].map((id) => id.trim()).filter((id) => id !== '');
}

/** JSON that is given as it is, or after `@` as a file's path. */
export async function jsonFrom(given: string): Promise<string> {
  return given.startsWith('@') ? readText(given.slice(1)) : given;
}

/** Parses an option's value, such as `10m`, to milliseconds. */
export function age(text: string): number {
  const [, number, unit] = /^(\d+(?:\.\d+)?) *(s|m|min|h|d)$/i.exec(text.trim()) ?? [];
  if (unit) return Number(number) * UNITS[unit.toLowerCase() as keyof typeof UNITS];
  throw new InvalidArgumentError('It must be such as 90s, 10m, 2h or 3d.');
}

/** The time from which `--hours` reads, if it is given. */
export function hoursAgo(hours?: number): Date | undefined {
  return hours === undefined ? undefined : new Date(Math.max(0, Date.now() - hours * 3_600_000));
}
