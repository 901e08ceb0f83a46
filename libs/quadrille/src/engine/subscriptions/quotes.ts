import type { ReadEvent } from '../../model/events/read.js';
import type { Quote, SubscriptionFailure } from '../../model/heartbeats.js';

/** Shorter values are in any text, and the tools do not blank them. */
const MIN_LENGTH = 3;
/** An error is cut here, or else after the value that is quoted here, which could not be blanked in part. */
const MAX_LENGTH = 2000;

export type QuotedError = Pick<SubscriptionFailure, 'error' | 'quotes'>;

/** The start of an error, and what that quotes of some events' data and contexts. */
export function withQuotes(error: string, events: readonly ReadEvent[]): QuotedError {
  let end = MAX_LENGTH;
  const quotes = new Map<string, Quote>();
  for (const event of events) {
    const { type } = event.info;
    for (const [path, value] of leavesOf([event.json(), JSON.parse(event.context.json ?? 'null')])) {
      if (value.length < MIN_LENGTH || !error.slice(0, MAX_LENGTH + value.length - 1).includes(value)) continue;
      end = Math.max(end, error.lastIndexOf(value, MAX_LENGTH - 1) + value.length);
      quotes.set(JSON.stringify([type, path, value]), { type, path, value });
    }
  }
  return { error: error.length > end ? `${error.slice(0, end)}…` : error, quotes: [...quotes.values()] };
}

/** Each text and number, with the names of the fields that it is in. */
function* leavesOf(value: unknown, path: readonly string[] = []): Iterable<[readonly string[], string]> {
  if (typeof value === 'string' || typeof value === 'number') yield [path, String(value)];
  else if (Array.isArray(value)) for (const item of value) yield* leavesOf(item, path);
  else for (const [name, field] of Object.entries(value ?? {})) yield* leavesOf(field, [...path, name]);
}
