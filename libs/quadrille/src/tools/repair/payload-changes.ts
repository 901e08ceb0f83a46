// Compares and merges payloads without rounding a number, as a trip through `JSON.parse` would.
import { exactly, isExactNumber } from '../../model/events/numbers.js';
import { HIDDEN } from '../history/hidden.js';

const MAX_CHANGES = 20;
const MAX_SHOWN = 60;

type Branch = Readonly<Record<string, unknown>>;

/** Undefined if it is not JSON. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text.trim(), (_, value: unknown, context?: { source?: string }) =>
      exactly(value, context?.source),
    );
  } catch {
    return undefined;
  }
}

function isBranch(value: unknown): value is Branch {
  return typeof value === 'object' && value !== null && !isExactNumber(value);
}

function fieldOf(value: unknown, name: string): unknown {
  return isBranch(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/** Puts back the original's value wherever the edited payload has `"[hidden]"`. Undefined if the original has none there. */
export function withHiddenValues(edited: string, original: string): string | undefined {
  if (!edited.includes(JSON.stringify(HIDDEN))) return edited;
  let isComplete = true;
  const restore = (value: unknown, old: unknown): unknown => {
    if (value === HIDDEN && old === undefined) isComplete = false;
    if (value === HIDDEN) return old;
    if (!isBranch(value)) return value;
    if (Array.isArray(value)) return value.map((one, at) => restore(one, fieldOf(old, String(at))));
    return Object.fromEntries(Object.entries(value).map(([name, one]) => [name, restore(one, fieldOf(old, name))]));
  };
  const restored = JSON.stringify(restore(parse(edited), parse(original)));
  return isComplete ? restored : undefined;
}

/** Such as `items.0.quantity: -1 → 1`. `isHidden` tells which fields' values must not be shown. */
export function changesBetween(before: string, after: string, isHidden: (name: string) => boolean): string[] {
  const old = parse(before);
  if (old === undefined) return ['the whole payload, which was not JSON'];
  const show = (value: unknown): string => {
    const json = JSON.stringify(value, (name, one: unknown) => (isHidden(name) ? HIDDEN : one)) ?? 'nothing';
    return json.length > MAX_SHOWN ? `${json.slice(0, MAX_SHOWN).toWellFormed()}…` : json;
  };
  function* compare(a: unknown, b: unknown, path: readonly string[]): Iterable<string> {
    const field = path.join('.') || 'the payload';
    if (isHidden(path.at(-1) ?? '')) {
      if (JSON.stringify(a) !== JSON.stringify(b)) yield `${field}, which is hidden`;
    } else if (isBranch(a) && isBranch(b) && Array.isArray(a) === Array.isArray(b)) {
      for (const name of new Set([...Object.keys(a), ...Object.keys(b)]))
        yield* compare(fieldOf(a, name), fieldOf(b, name), [...path, name]);
    } else if (JSON.stringify(a) !== JSON.stringify(b)) {
      yield `${field}: ${show(a)} → ${show(b)}`;
    }
  }
  const changes = [...compare(old, parse(after), [])];
  return changes.length > MAX_CHANGES
    ? [...changes.slice(0, MAX_CHANGES), `${changes.length - MAX_CHANGES} more`]
    : changes;
}
