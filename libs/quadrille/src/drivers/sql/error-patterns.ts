import { hash } from 'node:crypto';

/**
 * Replacements, in order, that blank what differs between two failures of one kind, and leave names as they are. They
 * are in Postgres's syntax.
 */
export const BLANKS: readonly (readonly [pattern: string, blank: string])[] = [
  // UUIDs and email addresses. An underscore then separates words, so that `cus_8Kq2` keeps its prefix.
  [String.raw`(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[\w.+-]+@[\w.-]+`, '#'],
  ['_', ' '],
  // Numbers, hexadecimal ids, and the words of a date.
  [
    String.raw`\m(?:[a-f]*\d[0-9a-f]*|Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|AM|PM)\M`,
    '#',
  ],
  // A word with a number after it, such as `address2`, keeps the word.
  [String.raw`\m([A-Za-z][a-z]{3,}(?:[A-Z][a-z]+)*V?)\d+\M`, String.raw`\1#`],
  // Any other word with a digit, except a version such as `v2`.
  [String.raw`\m(?!v\d\d?\M)\w*\d\w*`, '#'],
  // The parts of a time or an amount, however many there are.
  ['-?#(?:[-+.,:/ ]+#)*', '#'],
];

const IN_JAVASCRIPT = BLANKS.map(([pattern, blank]) => {
  const source = pattern.replace('(?i)', '').replace(/\\m/gi, '\\b');
  return [new RegExp(source, pattern.startsWith('(?i)') ? 'gi' : 'g'), blank.replace('\\', '$')] as const;
});

/** The same for errors that differ only in what `BLANKS` blanks. For a store that works it out as it writes a job. */
export function patternOf(error: string): string {
  const blanked = IN_JAVASCRIPT.reduce((text, [pattern, blank]) => text.replace(pattern, blank), error);
  return hash('sha256', blanked).slice(0, 16);
}
