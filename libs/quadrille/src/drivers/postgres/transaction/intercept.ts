import pg, { type Client, type ClientBase, type Pool, type PoolClient, type QueryResult } from 'pg';
import { outsideTransaction, sessionScope } from '../../../ports/session-scope.js';
import { isDirect } from '../../lending/direct.js';
import { emitMarkedBy } from '../../lending/emit-marker.js';
import { Session } from '../../lending/session.js';
import { inScope, type Method, notePool, wrap } from '../../lending/wrap.js';
import { emptyResult, isStream, type Query, reply, textOf } from './query-call.js';
import { trackTransactionStatus } from './transaction-status.js';

/** Call it for each of the application's pools, which may be of a subclass or of another copy of `pg`. */
export function intercept(pool?: Pool): void {
  interceptPool(pg.Pool.prototype);
  interceptClient(pg.Client.prototype);
  if (!pool) return;
  if (pool.connect !== pg.Pool.prototype.connect) interceptPool(pool);
  const { prototype } = (pool as { Client?: typeof Client }).Client ?? pg.Client;
  if (prototype.query !== pg.Client.prototype.query) interceptClient(prototype);
}

/** Within a handler, the application's pool gives stand-ins for the connection of the handler's transaction. */
function interceptPool(target: Pool): void {
  wrap<Pool>(
    target,
    'connect',
    (connect) =>
      function (callback) {
        notePool(this);
        const scope = sessionScope.getStore();
        const lent =
          scope?.session instanceof Session
            ? (scope.session.connectionFrom(this) as PoolClient | undefined)
            : undefined;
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
        const emit = emitMarkedBy<ClientBase>(text, 'postgres');
        try {
          if (scope?.inHandler && scope.session instanceof Session) {
            scope.session.sentOutside(addressOf(this), emit ? 'INSERT INTO the outbox' : text);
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

export function addressOf(connection: ClientBase): string {
  const { host, port, database } = connection as Client;
  return `${host}:${port}/${database}`;
}
