import { outsideTransaction, sessionScope } from '../../../ports/session-scope.js';
import { isDirect } from '../../lending/direct.js';
import { emitMarkedBy } from '../../lending/emit-marker.js';
import { Session } from '../../lending/session.js';
import { inScope, type Method, notePool, wrap } from '../../lending/wrap.js';
import { addressOf } from '../connections.js';
import type { Connection, Pool } from '../mysql2.js';
import { type Answer, Call, emptyAnswer, type SendMethod, textOf } from './call.js';
import { commitListenersOf, inTurn, isEmitting } from './emit.js';

/** Takes objects of mysql2's classes, or those classes' prototypes. */
export function intercept(pool: object, connection?: object): void {
  interceptPool(definerOf(pool, 'getConnection') as Pool);
  if (!connection) return;
  for (const method of ['query', 'execute'] as const)
    interceptSend(definerOf(connection, method) as Connection, method);
}

/** The class that mysql2's callback and promise interfaces both end in. */
export function definerOf(object: object, method: string): object {
  const parent = Reflect.getPrototypeOf(object);
  return parent && method in parent ? definerOf(parent, method) : object;
}

/** Within a handler, the application's pool gives stand-ins for the connection of the handler's transaction. */
function interceptPool(target: Pool): void {
  wrap<Pool>(
    target,
    'getConnection',
    (getConnection) =>
      function (callback) {
        notePool(this);
        const scope = sessionScope.getStore();
        const lent: unknown = scope?.session instanceof Session ? scope.session.connectionFrom(this) : undefined;
        if (lent) return queueMicrotask(() => void (callback as Method<void>)(null, lent));
        // A new socket would keep the handler's scope for as long as it lives.
        return outsideTransaction(() => getConnection.call(this, inScope(scope, callback)));
      },
  );
}

/** Notices a handler's writes on any other connection, and does the work of `outbox.emit`'s markers. */
function interceptSend(target: Connection, method: SendMethod): void {
  wrap<Connection>(
    target,
    method,
    (send) =>
      function (...args) {
        if (isDirect()) return send.apply(this, args);
        const text = textOf(args);
        const scope = sessionScope.getStore();
        const emit = emitMarkedBy<Connection>(text, 'mysql');
        try {
          if (scope?.inHandler && scope.session instanceof Session) {
            scope.session.sentOutside(addressOf(this), emit ? 'INSERT INTO the outbox' : text);
          }
        } catch (error) {
          return new Call(this, method, args).settle(Promise.reject(error as Error));
        }
        if (emit) {
          const written = emit.writeTo(this).then((joined): Answer => ((emit.joined = joined), emptyAnswer()));
          return new Call(this, method, args).settle(written);
        }
        if (!isEmitting(this)) return send.apply(this, scope ? args.map((one) => inScope(scope, one)) : args);

        const call = new Call(this, method, args);
        return call.settle(
          inTurn(this, async () => {
            const listeners = commitListenersOf(this, text);
            const answer = await call.sendOn(this, send);
            for (const committed of listeners) committed();
            return answer;
          }),
        );
      },
  );
}
