import { setTimeout as sleep } from 'node:timers/promises';

/** Settles as `work` does, unless `ms` pass first. The work is not stopped, and the wait keeps no process alive. */
export function within<T>(ms: number, work: Promise<T>, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(late()), ms).unref();
    work.then(
      (value) => (clearTimeout(timer), resolve(value)),
      (error: Error) => (clearTimeout(timer), reject(error)),
    );
  });
}

/** Waits for `work` to settle, for `ms` at most, and tells whether it succeeded in that time. */
export function succeedsWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    void work
      .then(
        () => resolve(true),
        () => resolve(false),
      )
      .finally(() => clearTimeout(timer));
  });
}

/** Waits `ms`, or less when the signal aborts. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}

/** The wait after the given number of failures: doubling, capped, less up to half so that retries spread out. */
export function backoff(failures: number, { delay, maxDelay }: { delay: number; maxDelay: number }): number {
  return Math.round(Math.min(maxDelay, delay * 2 ** (failures - 1)) * (1 - Math.random() / 2));
}

/** How often to knock at a server that is away. */
export const OUTAGE_BACKOFF = { delay: 100, maxDelay: 2000 };
