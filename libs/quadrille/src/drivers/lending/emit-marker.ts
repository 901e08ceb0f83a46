import type { Dialect } from '../../model/dialect.js';
import type { NewEvent } from '../../model/events/write.js';

/** A call of `outbox.emit` that is looking for its transaction. */
export interface PendingEmit<Connection = never> {
  readonly dialect: Dialect;
  readonly events: readonly NewEvent[];
  /** Writes the events on a connection that is no handler's. Resolves to false if that is in no transaction. */
  writeTo(connection: Connection): Promise<boolean>;
  /** Set by the connection that the marker reaches: whether the events are now in a transaction. */
  joined?: boolean;
}

const MARKER = /\/\* quadrille outbox (\d+) \*\//;

const pending = new Map<string, PendingEmit>();
let count = 0;

/**
 * No ORM says which connection a transaction is on, but each can send a statement there. So this has it send a marker,
 * which the connection recognises and replaces with the real work. That takes no round trip of its own.
 */
export async function sendMarker(emit: PendingEmit, send: (sql: string) => Promise<unknown>): Promise<void> {
  const id = String(++count);
  pending.set(id, emit);
  try {
    await send(`SELECT /* quadrille outbox ${id} */`);
  } finally {
    pending.delete(id);
  }
}

/** With a `dialect`, only an emit that can write to its connections. */
export function emitMarkedBy<Connection>(text: string, dialect?: Dialect): PendingEmit<Connection> | undefined {
  const emit = pending.size > 0 ? pending.get(MARKER.exec(text)?.[1] ?? '') : undefined;
  return emit?.dialect === (dialect ?? emit?.dialect) ? emit : undefined;
}
