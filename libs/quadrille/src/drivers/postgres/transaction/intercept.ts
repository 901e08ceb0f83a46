import { AsyncLocalStorage } from 'node:async_hooks';
import pg, { type Client, type Pool, type QueryResult } from 'pg';
import { outsideTransaction, type SessionScope, sessionScope } from '../../../ports/session-scope.js';
import { isDirect } from '../direct.js';
import { emitMarkedBy } from './emit-marker.js';
import { emptyResult, isStream, type Query, reply, textOf } from './query-call.js';
import { PostgresSession } from './session.js';
import { trackTransactionStatus } from './transaction-status.js';

// Every ORM for Postgres ends in two public methods of `pg`, so this wraps those, as tracing libraries do, and patches no
// ORM. Outside a handler both do what they always did.

type Method<This> = (this: This, ...args: unknown[]) => unknown;

const wrapped = new WeakSet<object>();
const finding = new AsyncLocalStorage<{ pool?: Pool }>();

/** Call it for each of the application's pools, which may be of a subclass or of another copy of `pg`. */
export function intercept(pool?: Pool): void {
  interceptPool(pg.Pool.prototype);
  interceptClient(pg.Client.prototype);
  if (!pool) return;
  if (pool.connect !== pg.Pool.prototype.connect) interceptPool(pool);
  const { prototype } = (pool as { Client?: typeof Client }).Client ?? pg.Client;
  if (prototype.query !== pg.Client.prototype.query) interceptClient(prototype);
}

/** The first pool from which `work` takes a connection. */
export async function poolUsedBy(work: () => Promise<unknown>): Promise<Pool | undefined> {
  intercept();
  const found: { pool?: Pool } = {};
  await finding.run(found, work);
  return found.pool;
}

/** Within a handler, the application's pool gives stand-ins for the connection of the handler's transaction. */
function interceptPool(target: Pool): void {
  wrap<Pool>(
    target,
    'connect',
    (connect) =>
      function (callback) {
        const found = finding.getStore();
        if (found) found.pool ??= this;
        const scope = sessionScope.getStore();
        const lent = scope?.session instanceof PostgresSession ? scope.session.connectionFrom(this) : undefined;
        if (lent) {
          if (typeof callback !== 'function') return Promise.resolve(lent);
          return queueMicrotask(() => void (callback as Method<void>)(undefined, lent, () => lent.release()));
        }
        // A new socket would keep the handler's scope for as long as it lives.
        return outsideTransaction(() => connect.call(this, inScope(scope, callback)));
      },
  );
}

/** Notices a handler's writes on any other connection, and does the work of `outbox.emit`'s markers. */
function interceptClient(target: Client): void {
  wrap<Client>(
    target,
    'query',
    (send) =>
      function (...args) {
        if (isDirect()) return send.apply(this, args);
        trackTransactionStatus(this);
        const [query, ...rest] = args as [Query, ...unknown[]];
        const text = textOf(query);
        const scope = sessionScope.getStore();
        const emit = emitMarkedBy(text);
        try {
          if (scope?.inHandler && scope.session instanceof PostgresSession) {
            scope.session.sentOutside(this, emit ? 'INSERT INTO the outbox' : text);
          }
        } catch (error) {
          if (isStream(query)) throw error;
          return reply(Promise.reject(error as Error), rest);
        }
        if (!emit) return send.call(this, query, ...rest.map((argument) => inScope(scope, argument)));
        const written = emit
          .writeTo(this)
          .then((joined): QueryResult => ((emit.joined = joined), emptyResult('SELECT')));
        return reply(written, rest);
      },
  );
}

/** `pg` calls a callback in the async context of whoever opened the socket, or released the connection. */
function inScope(scope: SessionScope | undefined, argument: unknown): unknown {
  if (typeof argument !== 'function') return argument;
  return (...args: unknown[]) => sessionScope.run(scope, argument as Method<void>, ...args);
}

function wrap<This extends object>(target: This, name: string, wrapper: (method: Method<This>) => Method<This>): void {
  if (wrapped.has(target)) return;
  wrapped.add(target);
  Reflect.set(target, name, wrapper(Reflect.get(target, name) as Method<This>));
}
