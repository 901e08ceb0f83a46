import pg, { type QueryConfig, type QueryResult } from 'pg';
import { directly, isDirect } from '../../../drivers/lending/direct.js';
import { emitMarkedBy } from '../../../drivers/lending/emit-marker.js';
import { PipelineQuery } from '../../../drivers/postgres/pipeline.js';
import { emptyResult, isStream, type Query, reply, textOf } from '../../../drivers/postgres/transaction/query-call.js';
import { GUARD } from '../../../drivers/postgres/transaction/statement-guard.js';
import { listenerOf, type Send, type Statement, statementOn } from '../statements.js';

const BEGIN = /^\s*(?:BEGIN|START TRANSACTION)\b/i;
const END = new RegExp(`^\\s*(?:CLOSE ${GUARD};[^]*\\n)?(?:COMMIT|ROLLBACK(?!\\s+TO\\b))\\b`, 'i');
const SAGA_LOCK = 'pg_advisory_xact_lock($1)';

let isInstalled = false;

/** Tells the kit's listeners of all that is sent through `pg`. */
export function tapPostgres(): void {
  if (isInstalled) return;
  isInstalled = true;
  const prototype = pg.Client.prototype as unknown as Record<'query', (this: pg.Client, ...args: unknown[]) => unknown>;
  const { query: original } = prototype;
  prototype.query = function (...args): unknown {
    const listener = listenerOf(this.database);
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
    return reply(tap(statement, isDirect() ? () => directly(send) : send) as Promise<QueryResult>, rest);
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
  const { processID: session } = client as pg.Client & { processID: number };
  return statementOn(
    client,
    { session, text, values },
    { begins: BEGIN.test(text), ends: END.test(text), takes: sagaLockOf(query) },
  );
}
