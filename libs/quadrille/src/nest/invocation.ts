import { AsyncLocalStorage } from 'node:async_hooks';
import { type NestInterceptor, UseInterceptors } from '@nestjs/common';
import { defer, isObservable, lastValueFrom, tap } from 'rxjs';

type Method = (this: unknown, ...args: unknown[]) => unknown;

interface Invocation {
  readonly pattern: string;
  /** Nest's interceptors may call a method any number of times, and need not wait for it. */
  readonly calls: Promise<unknown>[];
  thrown?: { readonly error: unknown };
}

const current = new AsyncLocalStorage<Invocation>();

/**
 * Runs Nest's pipeline around a method, and lets the method have the last word: this waits for it, and rejects if it
 * threw, whatever an interceptor or filter made of that. Resolves to whether it was called at all.
 */
export async function invokeThrough(pattern: string, pipeline: () => Promise<void>): Promise<boolean> {
  const invocation: Invocation = { pattern, calls: [] };
  await current.run(invocation, pipeline);
  for (const call of invocation.calls) await call;
  if (invocation.thrown) throw invocation.thrown.error;
  return invocation.calls.length > 0;
}

const readOnlyMethods: (() => void)[] = [];

/** Has a method tell `invokeThrough` how it ended. Wrapping it costs far less than an interceptor would. */
export function observe(pattern: string, prototype: object, name: string | symbol, property: PropertyDescriptor): void {
  const method = property.value as Method;
  function observed(this: unknown, ...args: unknown[]): unknown {
    return record(pattern, () => method.apply(this, args));
  }
  if (!Reflect.defineProperty(prototype, name, { value: observed })) {
    const interceptor: NestInterceptor = {
      intercept: (_, next) =>
        defer(async () => await record(pattern, () => lastValueFrom(next.handle(), { defaultValue: undefined }))),
    };
    readOnlyMethods.push(() => UseInterceptors(interceptor)(prototype, name, property));
    return;
  }
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), observed);
  }
  property.value = Object.defineProperty(observed, 'name', { value: method.name });
}

/** A method that cannot be replaced gets an interceptor. Call once every decorator has run, so that it is the innermost. */
export function observeReadOnlyMethods(): void {
  for (const intercept of readOnlyMethods.splice(0)) intercept();
}

function record(pattern: string, run: () => unknown): unknown {
  const invocation = current.getStore();
  if (invocation?.pattern !== pattern) return run();
  const threw = (error: unknown): void => void (invocation.thrown ??= { error });
  const call = new Promise((resolve) => resolve(run())).then((result) =>
    isObservable(result) ? result.pipe(tap({ error: threw })) : result,
  );
  invocation.calls.push(call.catch(threw));
  return call;
}
