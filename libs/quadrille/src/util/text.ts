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
