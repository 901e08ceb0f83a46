/**
 * The field that a function such as an event's `key` gives back unchanged, with dots between levels. Undefined if it
 * does anything more. It is called with data in which every field exists, and records what was read.
 */
export function fieldReadBy(read: (data: unknown) => unknown): string | undefined {
  const paths = new Map<unknown, string>();
  const fieldAt = (path: readonly string[]): unknown => {
    const text = `\0${paths.size}\0`; // What `String()` makes of it.
    const field = new Proxy(
      {},
      { get: (_, name) => (typeof name === 'string' ? fieldAt([...path, name]) : () => text) },
    );
    paths.set(field, path.join('.')).set(text, path.join('.'));
    // Reading ends here for a function that would walk such data for ever.
    if (paths.size > 100) throw new RangeError('Too many fields were read.');
    return field;
  };
  try {
    const path = paths.get(read(fieldAt([])));
    // One that also looked at another field may have been choosing between them.
    return path && [...paths.values()].every((other) => path.startsWith(other)) ? path : undefined;
  } catch {
    return undefined;
  }
}
