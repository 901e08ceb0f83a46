import { directly, isDirect } from '../../drivers/lending/direct.js';
import { errnoOf } from '../../drivers/mysql/faults.js';
import { stateOf } from '../../drivers/postgres/faults.js';
import { sessionScope } from '../../ports/session-scope.js';

/** SQL on its way to one of the kit's databases. */
export interface Statement {
  /** The server's id of the session that it is sent on. */
  readonly session: number;
  readonly text: string;
  readonly values: readonly unknown[];
  /** `data` is the user's own reading or writing. `bookkeeping` is the library's, and savepoints and settings. */
  readonly kind: 'begin' | 'data' | 'end' | 'bookkeeping';
  /** The saga's lock that its transaction holds or is about to take, if it is one of the library's. */
  readonly lock?: string;
}

/** What the kit reads of an answer. Several statements in one text give a list of these. */
export interface QueryResult {
  readonly command: string;
  readonly rowCount: number | null;
  readonly rows: readonly unknown[];
}

export type Send = () => Promise<QueryResult>;

export interface Listener {
  /** Told of everything. The tap does not get a stream. */
  used(isTapped: boolean): void;
  /** Stands between a statement and the database, if it wants to. It gives back what `send` gave. */
  readonly tap?: (statement: Statement, send: Send) => Promise<QueryResult>;
}

const CONTROL = /^\s*(?:SAVEPOINT|RELEASE|ROLLBACK\s+TO|MOVE|SET)\b/i;

const listeners = new Map<string | undefined, Listener>();
const locks = new WeakMap<object, string | undefined>();
let isUnheard = false;

/** Hears what is sent to a database through a client that is tapped, and so by any ORM. Gives the function that stops it. */
export function listenTo(database: string, listener: Listener): () => void {
  listeners.set(database, listener);
  return () => void listeners.delete(database);
}

export function listenerOf(database?: string): Listener | undefined {
  return isUnheard ? undefined : listeners.get(database);
}

/** Sends one of the kit's own statements. */
export function unheard<T>(send: () => T): T {
  isUnheard = true;
  try {
    return directly(send);
  } finally {
    isUnheard = false;
  }
}

/** Call as it is sent. `takes` is the saga's lock that it waits for, if any. */
export function statementOn(
  connection: object,
  statement: Pick<Statement, 'session' | 'text' | 'values'>,
  { begins, ends, takes }: { begins: boolean; ends: boolean; takes?: string },
): Statement {
  // A handler's statements are sent directly too, by the guard of its transaction.
  const isLibrarys = isDirect() && !sessionScope.getStore();
  const isData = !isLibrarys && !CONTROL.test(statement.text);
  const kind = begins ? 'begin' : ends ? 'end' : isData ? 'data' : 'bookkeeping';
  if (isLibrarys && (begins || takes)) locks.set(connection, takes);
  const lock = locks.get(connection);
  if (kind === 'end') locks.delete(connection);
  return { ...statement, kind, lock };
}

/** The database's own code for an error. */
export function codeOf(error: unknown): string {
  return stateOf(error) || String(errnoOf(error) || '');
}
