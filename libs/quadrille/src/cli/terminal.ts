import { escaped } from '../util/text.js';

/** What a terminal would obey or hide rather than show: controls, direction marks, line separators and the like. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** Other people's text, as one harmless line of at most `width` characters. */
export function oneLine(text: string, width = Infinity): string {
  const cut = text.length > width ? `${text.slice(0, width - 1)}…` : text;
  return cut.replaceAll('\n', '\\n').replace(UNSAFE, escaped);
}

/** Other people's text with its line breaks, indented so that no line can pass for the command's own. */
export function block(text: string): string {
  return text
    .split('\n')
    .map((line) => `  ${oneLine(line)}`)
    .join('\n');
}

/** JSON that is safe to print: it also escapes what a terminal would obey or hide, and parses to the same value. */
export function safeJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNSAFE, (character) =>
    character === '\n' ? '\n' : escaped(character),
  );
}

export function table(rows: readonly (readonly (string | number)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(String(cell))));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  const padded = cells.map((row) => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)));
  return padded.map((row) => row.join('  ').trimEnd()).join('\n');
}
