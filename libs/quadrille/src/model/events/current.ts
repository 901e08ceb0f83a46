import { AsyncLocalStorage } from 'node:async_hooks';
import type { ReadEvent } from './read.js';

/** The event that the caller is handling, for log lines. */
export const currentEvent = new AsyncLocalStorage<ReadEvent>();

/** The events whose tasks are running. An async context outlasts its handler, in whatever that has left behind. */
export const runningTasks = new WeakSet<ReadEvent>();

/** The event of the task that the caller is part of, for as long as that task runs. */
export function eventOfRunningTask(): ReadEvent | undefined {
  const event = currentEvent.getStore();
  return event && runningTasks.has(event) ? event : undefined;
}
