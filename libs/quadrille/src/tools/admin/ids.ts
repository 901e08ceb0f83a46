/** Splits an id such as `order:12`. `example` shows the user what one looks like. */
export function splitId(id: string, pattern: RegExp, example: string): [service: string, rest: string] {
  const [, service, rest = ''] = /^([^:]+):(.*)$/.exec(id.trim()) ?? [];
  if (service && pattern.test(rest)) return [service, rest];
  throw new Error(`${JSON.stringify(id)} is not an id such as ${example}.`);
}
