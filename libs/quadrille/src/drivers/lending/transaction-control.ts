/** A statement of standard SQL that begins or ends a transaction, or a part of one. */
export type TransactionControl =
  | { readonly kind: 'begin' | 'set isolation'; readonly isolation?: string }
  | { readonly kind: 'commit' | 'rollback' }
  | { readonly kind: 'savepoint' | 'release' | 'rollback to'; readonly name: string };

/** No such statement is longer, so a long text is never searched. */
const MAX_LENGTH = 1000;
const FIRST_WORD = /^\s*(?:begin|start|set|commit|end|rollback|abort|savepoint|release|\/\*|--)/i;
const COMMENT = /--.*|\/\*[^]*?\*\//g;

const BEGIN = /^(?:begin|start transaction)\b[a-z, ]*$/i;
const SET_ISOLATION = /^set transaction isolation level [a-z, ]*$/i;
const ISOLATION = /isolation level (serializable|repeatable read|read \w+)/i;
const END = /^(?:(commit|end)|rollback|abort)(?: work| transaction)?$/i;
const SAVEPOINT =
  /^(?:(savepoint)|(release)(?: savepoint)?|rollback(?: work| transaction)? to(?: savepoint)?) (\w+|"[^"]+"|`[^`]+`)$/i;

/** An ORM sends two of these for every step. */
const COMMON = new Map(['BEGIN', 'begin', 'START TRANSACTION', 'COMMIT', 'commit'].map((text) => [text, parse(text)]));

/** Undefined for any other statement, and for several in one text. */
export function transactionControlOf(text: string): TransactionControl | undefined {
  return COMMON.get(text) ?? (text.length <= MAX_LENGTH && FIRST_WORD.test(text) ? parse(text) : undefined);
}

function parse(text: string): TransactionControl | undefined {
  const sql = text
    .replace(COMMENT, ' ')
    .replace(/\s+/g, ' ')
    .replace(/^ | ?;? ?$/g, '');

  if (BEGIN.test(sql) || SET_ISOLATION.test(sql)) {
    return { kind: BEGIN.test(sql) ? 'begin' : 'set isolation', isolation: ISOLATION.exec(sql)?.[1]?.toLowerCase() };
  }
  const end = END.exec(sql);
  if (end) return { kind: end[1] ? 'commit' : 'rollback' };

  const [, made, released, name] = SAVEPOINT.exec(sql) ?? [];
  if (name === undefined) return undefined;
  const kind = made ? 'savepoint' : released ? 'release' : 'rollback to';
  return { kind, name: /^["`]/.test(name) ? name.slice(1, -1) : name.toLowerCase() };
}
