/** Stand for the start of a table's name and for the time. No literal contains either. */
export const MARKS = { table: '\u0001', now: '\u0002' };

/** SQL with its values written in. `Tables.render` makes a statement of it. */
export class Fragment {
  constructor(readonly text: string) {}
}

/** A list is written with commas between its values. */
export type Value = string | number | bigint | boolean | null | undefined | Buffer | Fragment | readonly Value[];

/** Lines of printable ASCII without a quote or a backslash, which read the same under every `sql_mode` and character set. */
const PLAIN = /^[\n\x20-\x26\x28-\x5b\x5d-\x7e]*$/;
/** Rows go in statements of about this many characters, far below the server's `max_allowed_packet`. */
const STATEMENT_LENGTH = 1 << 20;

const templates = new WeakMap<TemplateStringsArray, string[]>();

/**
 * In the template, `quadrille.jobs` names a table of the library's and `quadrille.now()` is the database's time, in
 * milliseconds since 1970. Text is written as its UTF-8 bytes, whatever the connection's settings.
 */
export function sql(template: TemplateStringsArray, ...values: readonly Value[]): Fragment {
  let parts = templates.get(template);
  if (!parts) {
    parts = template.map((part) => part.replaceAll('quadrille.now()', MARKS.now).replaceAll('quadrille.', MARKS.table));
    templates.set(template, parts);
  }
  return new Fragment(parts.reduce((text, part, at) => text + literalOf(values[at - 1]) + part));
}

function literalOf(value: Value): string {
  if (typeof value === 'string') return PLAIN.test(value) ? `'${value}'` : literalOf(Buffer.from(value));
  if (value === null || value === undefined) return 'NULL';
  if (typeof value !== 'object') return String(value);
  if (value instanceof Fragment) return value.text;
  if (Buffer.isBuffer(value)) return `x'${value.toString('hex')}'`;
  return value.length === 0 ? 'NULL' : value.map(literalOf).join(',');
}

export function joined(fragments: readonly Fragment[], separator: string): Fragment {
  return new Fragment(fragments.map(({ text }) => text).join(separator));
}

export function unionOf(selects: readonly Fragment[]): Fragment {
  return joined(
    selects.map((select) => sql`(${select})`),
    ' UNION ALL ',
  );
}

/** For `VALUES`, or to follow `IN`. */
export function tuple(values: readonly Value[]): Fragment {
  return new Fragment(`(${literalOf(values)})`);
}

/** `NOT IN`, which also holds for null and for an empty list. */
export function noneOf(column: Fragment, values: readonly Value[]): Fragment {
  return values.length === 0 ? sql`TRUE` : sql`(${column} IN (${values})) IS NOT TRUE`;
}

/** Sequence numbers travel as text, and are compared as numbers. */
export function numbers(seqs: readonly string[]): bigint[] {
  return seqs.map(BigInt);
}

/** The statements that together cover all the rows: none if there are none. */
export function inChunks(rows: readonly Fragment[], statementOf: (rows: Fragment[]) => Fragment): Fragment[] {
  return chunksOf(rows, ({ text }) => text.length).map(statementOf);
}

export function chunksOf<Item>(items: readonly Item[], lengthOf: (item: Item) => number): Item[][] {
  const chunks: Item[][] = [];
  let length = Infinity;
  for (const item of items) {
    const own = lengthOf(item);
    if (length + own > STATEMENT_LENGTH) {
      chunks.push([]);
      length = 0;
    }
    chunks.at(-1)!.push(item);
    length += own;
  }
  return chunks;
}

/** Given many more keys at once, MySQL runs out of memory for their ranges, and reads the whole table instead. */
export const MAX_KEYS = 1000;

export function inGroups<Item>(items: readonly Item[], size = MAX_KEYS): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

/**
 * It locks no gap, and meets no row that someone else is still adding. Left to itself MySQL reads all of a small table,
 * and waits for each such row. In a DELETE only this hint stops it: one that can take FORCE INDEX ignores it.
 */
export function deleteByKey(table: Fragment, condition: Fragment): Fragment {
  return sql`DELETE /*+ INDEX(own PRIMARY) */ FROM ${table} AS own WHERE ${condition}`;
}
