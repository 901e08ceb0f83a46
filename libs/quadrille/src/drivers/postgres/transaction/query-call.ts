import type { QueryConfig, QueryResult, Submittable } from 'pg';

/** A cursor, a stream or COPY. */
export type Stream = Submittable & { text?: string; cursor?: { text?: string } };

/** The first argument of `pg`'s `query`. The others are the values, a callback, or both. */
export type Query = string | QueryConfig | Stream;

type Callback = (error: unknown, result?: unknown) => void;

export function isStream(query: Query): query is Stream {
  return typeof query === 'object' && 'submit' in query;
}

export function textOf(query: Query | undefined): string {
  if (typeof query === 'string') return query;
  return query?.text ?? (query as Stream | undefined)?.cursor?.text ?? '';
}

/** Ends a call of `query` as its caller expects: through its callback, or else as a promise. */
export function reply(result: Promise<QueryResult>, rest: readonly unknown[]): Promise<QueryResult> | undefined {
  const callback = rest.find((argument) => typeof argument === 'function') as Callback | undefined;
  return callback ? void result.then((rows) => callback(null, rows), callback) : result;
}

/** What Postgres would have answered to a statement that is not sent. */
export function emptyResult(command: string): QueryResult {
  return { command, rowCount: null, oid: 0, rows: [], fields: [] };
}

/** Tells a stream's reader that it was never sent, in the way that `pg` does. */
export function refuseStream(stream: Stream, error: unknown): void {
  (stream as { handleError?(error: unknown): void }).handleError?.(error);
}
