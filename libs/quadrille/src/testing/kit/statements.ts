import pg, { type QueryConfig, type QueryResult } from 'pg';
import { directly, isDirect } from '../../drivers/postgres/direct.js';
import { PipelineQuery } from '../../drivers/postgres/pipeline.js';
import { emitMarkedBy } from '../../drivers/postgres/transaction/emit-marker.js';
import { emptyResult, isStream, type Query, reply, textOf } from '../../drivers/postgres/transaction/query-call.js';
import { GUARD } from '../../drivers/postgres/transaction/statement-guard.js';
import { sessionScope } from '../../ports/session-scope.js';

/** SQL on its way to one of the kit's databases. */
export interface Statement {
  readonly client: pg.Client;
  readonly text: string;
  readonly values: readonly unknown[];
  /** `data` is the user's own reading or writing. `bookkeeping` is the library's, and savepoints and settings. */
  readonly kind: 'begin' | 'data' | 'end' | 'bookkeeping';
  /** The saga's lock that its transaction holds or is about to take, if it is one of the library's. */
  readonly lock?: string;
}

export type Send = () => Promise<QueryResult>;

export interface Listener {
  /** Told of everything. The tap does not get a stream. */
  used(isTapped: boolean): void;
  /** Stands between a statement and Postgres, if it wants to. */
  readonly tap?: (statement: Statement, send: Send) => Promise<QueryResult>;
}

const BEGIN = /^\s*(?:BEGIN|START TRANSACTION)\b/i;
const END = new RegExp(`^\\s*(?:CLOSE ${GUARD};[^]*\\n)?(?:COMMIT|ROLLBACK(?!\\s+TO\\b))\\b`, 'i');
const CONTROL = /^\s*(?:SAVEPOINT|RELEASE|ROLLBACK\s+TO|MOVE|SET)\b/i;
const SAGA_LOCK = 'pg_advisory_xact_lock($1)';

const listeners = new Map<string | undefined, Listener>();
const locks = new WeakMap<pg.Client, string | undefined>();
let isInstalled = false;
let isUnheard = false;

/** Hears what is sent to a database through `pg`, and so by any ORM. Gives the function that stops it. */
export function listenTo(database: string, listener: Listener): () => void {
  if (!isInstalled) install();
  listeners.set(database, listener);
  return () => void listeners.delete(database);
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

function install(): void {
  isInstalled = true;
  const prototype = pg.Client.prototype as unknown as Record<'query', (this: pg.Client, ...args: unknown[]) => unknown>;
  const { query: original } = prototype;
  prototype.query = function (...args): unknown {
    const listener = isUnheard ? undefined : listeners.get(this.database);
    const [query, ...rest] = args as [Query, ...unknown[]];
    const tap = listener?.tap;
    if (tap && query instanceof PipelineQuery) {
      listener.used(true);
      return tapPipeline(
        query,
        (send) => tap(statementOf(this, query), send),
        () => original.call(this, query),
      );
    }
    const isPlain = tap && !isStream(query) && !Object.hasOwn(Object(query) as object, 'callback');
    listener?.used(isPlain === true);
    if (!isPlain || emitMarkedBy(textOf(query))) return original.apply(this, args);

    const values = rest.find(Array.isArray);
    const send = (): Promise<QueryResult> => original.call(this, query, values) as Promise<QueryResult>;
    const statement = statementOf(this, query, values);
    return reply(tap(statement, isDirect() ? () => directly(send) : send), rest);
  };
}

/** The statements that the library sends in one round trip count as one. */
function tapPipeline(query: PipelineQuery, tap: (send: Send) => Promise<unknown>, submit: () => unknown): void {
  const { callback } = query;
  const send: Send = () =>
    new Promise((resolve, reject) => {
      query.callback = (error): void => (error ? reject(error) : resolve(emptyResult('')));
      directly(submit);
    });
  tap(send).then(() => callback(), callback);
}

function sagaLockOf(query: object | string): string | undefined {
  const statements = query instanceof PipelineQuery ? query.statements : [];
  return statements.find(({ text }) => text.includes(SAGA_LOCK))?.values?.[0] as string | undefined;
}

function statementOf(client: pg.Client, query: string | QueryConfig, given?: unknown[]): Statement {
  const text = textOf(query);
  const values = given ?? (query as QueryConfig).values ?? [];
  // A handler's statements are sent directly too, by the guard of its transaction.
  const isLibrarys = isDirect() && !sessionScope.getStore();
  const isData = !isLibrarys && !CONTROL.test(text);
  const kind = BEGIN.test(text) ? 'begin' : END.test(text) ? 'end' : isData ? 'data' : 'bookkeeping';
  if (kind === 'begin' && isLibrarys) locks.set(client, sagaLockOf(query));
  const lock = locks.get(client);
  if (kind === 'end') locks.delete(client);
  return { client, text, values, kind, lock };
}
