export const NAME = /^[A-Za-z0-9][\w.-]{0,119}$/;

/** Names end up in topics, consumer groups and headers, so they keep to what Kafka allows in all of them. */
export function assertName(what: string, name: unknown): void {
  if (typeof name === 'string' && NAME.test(name)) return;
  throw new TypeError(
    `${what} must be 1 to 120 letters, digits, dots, dashes or underscores, starting with a letter or digit; got ${JSON.stringify(name)}.`,
  );
}
