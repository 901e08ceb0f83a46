import { describe } from '../../util/errors.js';
import { counted } from '../../util/wording.js';
import type { Line } from '../kit/interleave.js';
import { jsonOf } from '../kit/trace.js';

const MAX_SQL = 160;
const MAX_DATA = 100;
/** An ORM's list of every column would hide the table and the condition. */
const LONG_LIST = /^(SELECT) .{40,}?(?= FROM )/i;

/** An overlap's statements, one a line, each with what it got. */
export function statementsOf(lines: readonly Line[]): string[] {
  const waiting = new Set<string>();
  return lines.map((line) => {
    const { party, waits } = line;
    const what = waiting.delete(party) ? '(goes on)' : sqlOf(line);
    if (waits) waiting.add(party);
    return `${party}: ${what}${answerOf(line)}`;
  });
}

function sqlOf({ statement: { kind, text, values } }: Line): string {
  if (kind === 'begin') return 'BEGIN';
  if (kind === 'end') return /\bROLLBACK\b/i.test(text) ? 'ROLLBACK' : 'COMMIT';
  if (kind === 'bookkeeping') return "(Quadrille's own statement)";
  const sql = cut(text.replace(/\s+/g, ' ').trim().replace(LONG_LIST, '$1 …'), MAX_SQL);
  return values.length === 0 ? sql : `${sql} ${cut(jsonOf(values), MAX_DATA)}`;
}

function answerOf({ party, statement, waits, rows, error }: Line): string {
  if (waits) return ` → waits for ${party === 'A' ? 'B' : 'A'}`;
  if (!rows) return ` → fails with "${describe(error)}"`;
  if (statement.kind !== 'data' || rows.rowCount === null) return '';
  return ` → ${rows.json === '[]' ? counted(rows.rowCount, 'row') : cut(rows.json, MAX_DATA)}`;
}

function cut(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}
