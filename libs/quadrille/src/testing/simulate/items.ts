import type { Item } from '../kit/notes.js';

export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const MAX_LENGTH = 40;

/**
 * Gives the words for an event: its type and, if its saga has others of that type, the field that tells it from those.
 * A UUID comes last, since it may be another in each run.
 */
export function namesOf(items: readonly Item[]): (item: Item) => string {
  const names = new Map<string, string>();
  for (const group of Map.groupBy(items, ({ type, key }) => `${type} ${key}`).values()) {
    const payloads = [...new Set(group.map(({ json }) => json))];
    if (payloads.length < 2) continue;
    const fields = payloads.map(fieldsOf);
    const telling = [...fields[0]!.keys()].filter(
      (field) => new Set(fields.map((one) => one.get(field))).size === payloads.length,
    );
    const field = telling.find((name) => fields.every((one) => !one.get(name)?.startsWith('…'))) ?? telling[0];
    for (const [at, json] of payloads.entries()) {
      const mark = field === undefined ? `no. ${at + 1}` : `${field} ${fields[at]!.get(field) ?? 'missing'}`;
      names.set(identityOf({ ...group[0]!, json }), `${group[0]!.type} (${mark})`);
    }
  }
  return (item) => names.get(identityOf(item)) ?? item.type;
}

function identityOf({ type, key, json }: Item): string {
  return `${type} ${key} ${json}`;
}

/** Those that are short enough to name it by. */
function fieldsOf(json: string): Map<string, string> {
  let data: unknown;
  try {
    data = JSON.parse(json);
  } catch {
    return new Map();
  }
  const fields = Object.entries(Object(data) as object).flatMap(([name, value]: [string, unknown]) => {
    if (typeof value === 'object') return [];
    const text = typeof value === 'string' && UUID.test(value) ? `…${value.slice(-4)}` : JSON.stringify(value);
    return text.length > MAX_LENGTH ? [] : [[name, text] as const];
  });
  return new Map(fields);
}
