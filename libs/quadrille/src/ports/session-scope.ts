import { AsyncLocalStorage } from 'node:async_hooks';
import type { HandlerSession } from './saga-store.js';

export interface SessionScope {
  readonly session: HandlerSession;
  /** False in the ORM's code around the handler, such as its hooks on a transaction's start and end. */
  readonly inHandler: boolean;
}

/** Set by `StoreTransaction.lend`. It outlasts the session in whatever the handler has left running. */
export const sessionScope = new AsyncLocalStorage<SessionScope | undefined>();

/** The session of the handler that the caller is running in, even if that handler has since returned or been given up on. */
export function currentSession(): HandlerSession | undefined {
  const scope = sessionScope.getStore();
  return scope && (scope.inHandler || scope.session.isOpen) ? scope.session : undefined;
}

/** Whether the caller is an adapter whose transaction is for a handler, and so is Quadrille's to begin and end. */
export function isAroundHandler(): boolean {
  const scope = sessionScope.getStore();
  return scope?.inHandler === false && scope.session.isOpen;
}

/**
 * Runs `work` as if it were called from no handler. What it writes through the application's ORM commits by itself,
 * stays if the handler fails, and is repeated if the handler runs again.
 */
export function outsideTransaction<T>(work: () => T): T {
  return sessionScope.run(undefined, () => {
    const result = work();
    // Prisma and Drizzle send a query only when it is awaited, which would be back in the handler.
    const isLazy =
      typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function' && !(result instanceof Promise);
    return isLazy ? (Promise.resolve(result) as T) : result;
  });
}
