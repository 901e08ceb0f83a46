/** A store's own ids are unique only in its service, so users see them after the service's name: `order:12`. */
export function joinId(service: string, id: string): string {
  return `${service}:${id}`;
}

/** A store's record as users see it, with its service and its full id. */
export function ofService<Row extends { readonly id: string }>(
  service: string,
  { id, ...rest }: Row,
): Omit<Row, 'id'> & { id: string; service: string } {
  return { id: joinId(service, id), service, ...rest };
}

/** The store's own id, of one that `joinId` has made. */
export function storedIdOf(id: string): string {
  return id.slice(id.indexOf(':') + 1);
}

/** Splits an id such as `order:12`. `example` shows the user what one looks like. */
export function splitId(id: string, pattern: RegExp, example: string): [service: string, rest: string] {
  const [, service, rest = ''] = /^([^:]+):(.*)$/.exec(id.trim()) ?? [];
  if (service && pattern.test(rest)) return [service, rest];
  throw new Error(`${JSON.stringify(id)} is not an id such as ${example}.`);
}
