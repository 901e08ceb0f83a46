let sending = false;

/** Sends one of the library's own statements. Whatever its async context, it is not taken for a handler's. */
export function directly<T>(send: () => T): T {
  const before = sending;
  sending = true;
  try {
    return send();
  } finally {
    sending = before;
  }
}

export function isDirect(): boolean {
  return sending;
}

/** What to add to a query. `pg` cannot turn the application's `query_timeout` off for one, only outdo it. */
export function withoutQueryTimeout(client: object): { query_timeout: number } | undefined {
  const { connectionParameters } = client as { connectionParameters?: { query_timeout?: number } };
  return connectionParameters?.query_timeout ? { query_timeout: 2 ** 31 - 1 } : undefined;
}
