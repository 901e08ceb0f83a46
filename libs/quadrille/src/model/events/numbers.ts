/**
 * A double keeps any 15 digits, so only a longer number or one with an exponent can be changed by parsing. This also
 * matches inside strings, which costs a closer look and nothing else.
 */
const SUSPECT = /(?:^|[:,[])\s*(-?(?:[\d.]{16,}|[\d.]+(?=[eE]))(?:[eE][+-]?\d+)?)(?![\w"-])/g;

/** Quick, and true of all JSON that `JSON.parse` would change a number of. */
export function hasInexactNumber(json: string): boolean {
  SUSPECT.lastIndex = 0;
  for (let match = SUSPECT.exec(json); match; match = SUSPECT.exec(json)) if (!isExact(match[1]!)) return true;
  return false;
}

/** Parses JSON, but keeps as a string each number that would change, and adds it to `inexact`. */
export function parseExactly(json: string, inexact: string[]): unknown {
  return JSON.parse(json, (_key, value: unknown, context?: { source: string }) => {
    if (typeof value !== 'number' || isExact(context!.source)) return value;
    inexact.push(context!.source);
    return context!.source;
  });
}

const RAW = JSON as typeof JSON & { rawJSON(text: string): object; isRawJSON(value: unknown): boolean };

/** For a reviver. A number that parsing has changed becomes a value that `JSON.stringify` writes as it came. */
export function exactly(value: unknown, source?: string): unknown {
  return typeof value === 'number' && !isExact(source!) ? RAW.rawJSON(source!) : value;
}

export function isExactNumber(value: unknown): boolean {
  return RAW.isRawJSON(value);
}

/** The first of these numbers that a schema has rounded after all, as `z.coerce.number()` does. */
export function findRounded(data: unknown, inexact: readonly string[]): string | undefined {
  const sources = new Map(inexact.map((source) => [Number(source), source]));
  const values = new Set([data]); // Iteration goes on into what is added, and visits nothing twice.
  for (const value of values) {
    if (typeof value === 'number' && sources.has(value)) return sources.get(value);
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    for (const child of value instanceof Map || value instanceof Set ? value : Object.values(value)) values.add(child);
  }
  return undefined;
}

/**
 * Whether JavaScript prints the parsed number as the same decimal: true of 0.1 and 1.10, false of 9007199254740993. A
 * fraction may also be a double printed to 17 digits, as C programs write 0.1 as 0.10000000000000001.
 */
function isExact(source: string): boolean {
  const value = Number(source);
  if (String(value) === source) return true;
  if (!Number.isFinite(value)) return false;
  const decimal = canonical(source);
  if (decimal === canonical(String(value))) return true;
  const isIdLike = Number.isInteger(value) && !/[eE]/.test(source);
  return !isIdLike && decimal === canonical(value.toPrecision(17));
}

/** A decimal's significant digits and its exponent. */
function canonical(number: string): string {
  const [mantissa = '', exponent = '0'] = number.replace('-', '').split(/[eE]/);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const digits = whole + fraction;
  const first = digits.search(/[1-9]/);
  if (first < 0) return '0';
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return `${digits.slice(first, end)}e${Number(exponent) + whole.length - first}`;
}
