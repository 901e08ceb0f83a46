/** What to add to a query. `pg` cannot turn the application's `query_timeout` off for one, only outdo it. */
export function withoutQueryTimeout(client: object): { query_timeout: number } | undefined {
  const { connectionParameters } = client as { connectionParameters?: { query_timeout?: number } };
  return connectionParameters?.query_timeout ? { query_timeout: 2 ** 31 - 1 } : undefined;
}
