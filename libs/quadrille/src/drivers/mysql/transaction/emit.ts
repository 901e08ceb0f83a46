import type { NewEvent } from '../../../model/events/write.js';
import { transactionControlOf } from '../../lending/transaction-control.js';
import { sql } from '../fragment.js';
import type { Connection } from '../mysql2.js';
import { append } from '../outbox/packs.js';
import { STATUS } from '../results.js';
import { ConnectionSql } from '../sql.js';
import type { Tables } from '../tables.js';

/** The application's transaction has no time limit of the library's. */
const NO_TIMEOUT = 2 ** 31 - 1;

/** A connection of the application's, from an emit until the end of its transaction. */
interface Emitting {
  last: Promise<unknown>;
  queued: number;
  readonly listeners: (() => void)[];
}

const emitting = new WeakMap<Connection, Emitting>();

/**
 * Adds events to the application's own transaction, or resolves to false if the connection is in none. Only the server
 * knows: after a deadlock that the application has caught, it would commit the events alone.
 */
export function emitOn(
  connection: Connection,
  tables: Tables,
  events: readonly NewEvent[],
  committed: () => void,
): Promise<boolean> {
  const db = new ConnectionSql(connection, tables, NO_TIMEOUT);
  return inTurn(connection, async ({ listeners }) => {
    const [probe] = await db.run([sql`SET @quadrille_insert_id = LAST_INSERT_ID()`]);
    if ((probe!.status & STATUS.inTransaction) === 0 && probe!.status & STATUS.autocommit) return false;
    // The application may be about to use the id of the row that it inserted last.
    await db.run([...append(events), sql`DO LAST_INSERT_ID(@quadrille_insert_id)`]);
    listeners.push(committed);
    return true;
  });
}

export function isEmitting(connection: Connection): boolean {
  return emitting.has(connection);
}

/** An emit takes several statements, and a ROLLBACK between them would leave the last to commit by itself. */
export function inTurn<T>(connection: Connection, work: (state: Emitting) => Promise<T>): Promise<T> {
  const state = emitting.get(connection) ?? { last: Promise.resolve(), queued: 0, listeners: [] };
  emitting.set(connection, state);
  const result = state.queued++ === 0 ? work(state) : state.last.then(() => work(state));
  const finished = (): void => {
    if (--state.queued === 0 && state.listeners.length === 0) emitting.delete(connection);
  };
  state.last = result.then(finished, finished);
  return result;
}

/** Those to tell if this statement succeeds. A commit that is spelled in a way that this misses costs the relay a poll. */
export function commitListenersOf(connection: Connection, text: string): (() => void)[] {
  const kind = transactionControlOf(text)?.kind;
  if (kind !== 'commit' && kind !== 'rollback' && kind !== 'begin') return [];
  const listeners = emitting.get(connection)?.listeners.splice(0) ?? [];
  return kind === 'rollback' ? [] : listeners;
}
