import type { Method } from '../../../drivers/lending/wrap.js';
import { type Pool, requireMysql2 } from '../../../drivers/mysql/mysql2.js';
import { Call } from '../../../drivers/mysql/transaction/call.js';
import { definerOf } from '../../../drivers/mysql/transaction/intercept.js';
import { replaceSend } from './tap.js';

export interface Address {
  readonly database?: string;
  readonly host?: string;
  readonly port?: number;
}

/** What the sandbox of the running service makes of a connection. With `isAbandoned`, nobody is to hear of it again. */
export type Judge = (address: Address) => { error?: Error; isAbandoned: boolean };

export function confineMysql(judge: Judge): void {
  const prototype = definerOf(requireMysql2().Pool.prototype, 'getConnection') as Record<'getConnection', Method<Pool>>;
  const { getConnection } = prototype;
  prototype.getConnection = function (callback): unknown {
    const { error, isAbandoned } = judge((this.config as unknown as { connectionConfig: Address }).connectionConfig);
    if (!error && !isAbandoned) return getConnection.call(this, callback);
    return isAbandoned ? undefined : queueMicrotask(() => void (callback as Method<void>)(error));
  };

  // For a connection that is of no pool, or was taken before the service started.
  for (const method of ['query', 'execute'] as const) {
    replaceSend(
      method,
      (send) =>
        function (...args) {
          const { error } = judge(this.config);
          return error ? new Call(this, method, args).settle(Promise.reject(error)) : send.apply(this, args);
        },
    );
  }
}
