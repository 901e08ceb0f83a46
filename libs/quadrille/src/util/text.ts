/** Whether Postgres can keep this text as it is, in an index. */
export function isStorable(text: unknown, maxBytes: number): text is string {
  return (
    typeof text === 'string' &&
    text !== '' &&
    Buffer.byteLength(text) <= maxBytes &&
    !text.includes('\0') &&
    text.isWellFormed()
  );
}

/** The nearest text that Postgres can keep. */
export function storable(text: string, maxLength: number): string {
  return text.slice(0, maxLength).replaceAll('\0', '\\0').toWellFormed();
}

/** As JSON escapes, such as `\u00e9`: one for each UTF-16 unit. */
export function escaped(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
