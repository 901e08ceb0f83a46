import { type Fragment, sql } from './fragment.js';

// MySQL's named locks belong to a session, and outlast its transaction. So whoever takes one frees it after the commit,
// and has the server end the session if it falls silent before that.

/** An expression with a digit for each lock: 1 if it was free and is now taken. */
export function tryLocks(names: readonly string[]): Fragment {
  return sql`CONCAT('', ${names.map((name) => sql`IFNULL(GET_LOCK(${name}, 0), 0)`)})`;
}

/** Those of the items whose locks `tryLocks` did, or did not, get. */
export function byOutcome<Item>(items: readonly Item[], digits: string): { locked: Item[]; busy: Item[] } {
  return { locked: items.filter((_, at) => digits[at] === '1'), busy: items.filter((_, at) => digits[at] !== '1') };
}

/** MySQL's time-outs are whole seconds. */
export function seconds(ms: number): number {
  return Math.ceil(ms / 1000);
}
