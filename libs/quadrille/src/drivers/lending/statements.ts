/** How long something that a statement did, besides changing rows, stays on its connection. */
export const SCOPE = { none: 0, transaction: 1, session: 2 } as const;
export type Scope = (typeof SCOPE)[keyof typeof SCOPE];

// An unclosed comment or literal runs to the end, so that no text is scanned twice.
const NOT_CODE = /'[^']*'?|"[^"]*"?|`[^`]*`?|--.*|\/\*[^]*?(?:\*\/|$)|\b(?:FOR\s+(?:NO\s+KEY\s+)?UPDATE)\b/gi;
const WRITE = /\b(?:(?:INSERT|IGNORE|REPLACE|MERGE)\s+INTO|UPDATE\s|DELETE\s+FROM|TRUNCATE\s)/i;

export function isWrite(text: string): boolean {
  return WRITE.test(text.replace(NOT_CODE, ' '));
}

/** The start of a statement, on one line and without its literals, which may be secrets. */
export function excerptOf(text: string): string {
  return text
    .slice(0, 1000)
    .replace(/'[^']*'?|\$(?:[a-z_]\w*)?\$[^]*/gi, '…')
    .replace(/\s+/g, ' ')
    .trim()
    .slice(0, 120);
}

export function wider(a: Scope, b: Scope): Scope {
  return a > b ? a : b;
}
