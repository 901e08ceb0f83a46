import { SCOPE, type Scope } from '../../lending/statements.js';

// An unclosed comment runs to the end, so that no text is scanned twice.
const COMMENT = /--.*|\/\*[^]*?(?:\*\/|$)/g;
const WORTH_A_LOOK = /set|temp|advisory_lock/i;
/** Where a statement can begin, in SQL or in a routine's body. `UPDATE … SET` is not such a place. */
const SET = /(?:^|[;'$]|\b(?:BEGIN|THEN|ELSE|LOOP))\s*(?:RE)?SET\s+(LOCAL\b|CONSTRAINTS\b|TRANSACTION\b)?/gi;
const SET_CONFIG = /\bset_config"?\s*\((?:((?:[^()]|\([^()]{0,200}\)){0,200}?),\s*true\s*\))?/gi;
const TEMPORARY = /\b(?:CREATE|INTO|REPLACE|LOCAL|GLOBAL)\s+TEMP(?:ORARY)?\s|\bpg_temp\./i;
const SESSION_LOCK = /\bpg_(?:try_)?advisory_lock(?:_shared)?\s*\(/i;

/** Postgres does not list custom settings, so this goes by the text. It errs towards the wider scope, which is only slower. */
export function scopeOf(statement: string): Scope {
  if (!WORTH_A_LOOK.test(statement)) return SCOPE.none;
  // Once with comments and once without: one may stand before SET, or only seem to begin inside a literal.
  const text = `${statement};${statement.replace(COMMENT, ' ')}`;
  const settings = [...text.matchAll(SET), ...text.matchAll(SET_CONFIG)];
  if (settings.some(([, local]) => local === undefined) || SESSION_LOCK.test(text)) return SCOPE.session;
  if (TEMPORARY.test(text)) return /\bON\s+COMMIT\s+DROP\b/i.test(text) ? SCOPE.transaction : SCOPE.session;
  return settings.length > 0 ? SCOPE.transaction : SCOPE.none;
}

/** Every word of a statement that could name a routine or a table, in lower case. */
export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}_][\p{L}\d_]*/gu) ?? [];
}
