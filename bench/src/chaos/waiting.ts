import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../harness/measure.js';

/** How long the run waits for any one thing, such as for the stack to come to rest after the last fault. */
export const PATIENCE = 600_000;

/** Asks until the answer is yes; an error counts as no. When time runs out it goes on, and the run fails for that. */
export type WaitFor = (what: string, done: () => boolean | Promise<boolean>, deadline?: number) => Promise<void>;

/** `overdue` gets a sentence for each wait that was given up. */
export function waitingFor(overdue: string[]): WaitFor {
  return async (what, done, deadline = now() + PATIENCE) => {
    while (!(await Promise.resolve(done()).catch(() => false))) {
      if (now() > deadline) return void overdue.push(`Gave up waiting for ${what}.`);
      await sleep(1000);
    }
  };
}
