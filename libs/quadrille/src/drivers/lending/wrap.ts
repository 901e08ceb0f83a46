import { AsyncLocalStorage } from 'node:async_hooks';
import { type SessionScope, sessionScope } from '../../ports/session-scope.js';

// Every ORM ends in a few public methods of its database's client, so the stores wrap those, as tracing libraries do, and
// patch no ORM. Outside a handler the methods do what they always did.

export type Method<This> = (this: This, ...args: unknown[]) => unknown;

const wrapped = new WeakMap<object, Set<string>>();
const finding = new AsyncLocalStorage<object[]>();

/** Does nothing the second time. */
export function wrap<This extends object>(
  target: This,
  name: string,
  wrapper: (method: Method<This>) => Method<This>,
): void {
  const names = wrapped.get(target) ?? new Set<string>();
  if (names.has(name)) return;
  wrapped.set(target, names.add(name));
  Reflect.set(target, name, wrapper(Reflect.get(target, name) as Method<This>));
}

/** A client calls a callback in the async context of whoever opened the socket, or released the connection. */
export function inScope(scope: SessionScope | undefined, argument: unknown): unknown {
  if (typeof argument !== 'function') return argument;
  return (...args: unknown[]) => sessionScope.run(scope, argument as Method<void>, ...args);
}

/** The first of the wrapped pools from which `work` takes a connection. */
export async function poolUsedBy(work: () => Promise<unknown>): Promise<object | undefined> {
  const found: object[] = [];
  await finding.run(found, work);
  return found[0];
}

/** Call as a pool is asked for a connection. */
export function notePool(pool: object): void {
  const found = finding.getStore();
  if (found?.length === 0) found.push(pool);
}
