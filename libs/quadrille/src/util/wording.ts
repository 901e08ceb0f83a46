import { relative } from 'node:path';

/** `1 event`, `1,200 events`. */
export function counted(count: number, noun: string): string {
  const figure = Number.isSafeInteger(count) ? count.toLocaleString('en') : `about ${count.toExponential(1)}`;
  return `${figure} ${noun}${count === 1 ? '' : 's'}`;
}

/** `a`, `a and b`, `a, b and c`. */
export function listed(items: Iterable<string>, last: 'and' | 'or' = 'and'): string {
  const type = last === 'and' ? 'conjunction' : 'disjunction';
  return new Intl.ListFormat('en-GB', { type }).format(new Set(items));
}

/** Milliseconds, in the largest unit of which they make two. */
export function duration(ms: number): string {
  const units = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 };
  const [unit, size] = Object.entries(units).find(([, size]) => ms >= 2 * size) ?? ['ms', 1];
  return `${Math.round(Math.max(0, ms) / size)} ${unit}`;
}

/** A path as its user would type it. */
export function shown(path: string): string {
  return relative(process.cwd(), path);
}
