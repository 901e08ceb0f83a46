import { Logger } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';

/** Runs a chore at once, and again `interval` ms after each run. Gives the function that stops it. */
export function repeat(chore: string, interval: number, work: () => Promise<unknown>): () => Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const stopped = (async (): Promise<void> => {
    while (!signal.aborted) {
      await work().catch((err: unknown) => new Logger('Chores').warn({ msg: `Could not ${chore}`, err }));
      await sleep(interval, undefined, { signal, ref: false }).catch(() => undefined);
    }
  })();
  return () => {
    stopping.abort();
    return stopped;
  };
}

/** Callers share the reading that is under way. */
export function shared<Result>(read: () => Promise<Result>): () => Promise<Result> {
  let reading: Promise<Result> | undefined;
  return () => (reading ??= read().finally(() => (reading = undefined)));
}

/** Undefined if the work takes over a second, for an answer that must not wait for it. */
export function unlessSlow<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return Promise.race([work, sleep(1000, undefined, { ref: false })]);
}
