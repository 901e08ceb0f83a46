import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceStatus } from '../../model/admin-records.js';
import { counted } from '../../util/wording.js';
import { type Status, statusOf } from './status.js';
import type { System } from './system.js';

const POLL_INTERVAL = 200;

export interface Settled<T> {
  readonly value: T;
  readonly status: Status;
  /** What was still moving when the time ran out. Empty when `value` was read from a system at rest. */
  readonly unsettled: readonly string[];
}

/**
 * Calls `read` once nothing is on its way between or within the services, and again if anything moved meanwhile.
 * Dead letters, what is held behind them, and events scheduled for later do not count: waiting will not move them.
 */
export async function whenSettled<T>(
  system: System,
  read: () => Promise<T>,
  { timeout = 60_000 }: { readonly timeout?: number } = {},
): Promise<Settled<T>> {
  const deadline = performance.now() + timeout;
  for (;;) {
    const first = await statusOf(system);
    // A status reads the databases and then Kafka, not all at one instant. An event that is consumed in between, and
    // leads to new work, shows in neither. So rest takes two statuses with no work and the same offsets.
    const moving = motionIn(first);
    let unsettled = moving.length > 0 ? moving : await motionSince(system, first);
    if (unsettled.length === 0 || performance.now() >= deadline) {
      const value = await read();
      if (unsettled.length === 0) unsettled = await motionSince(system, first);
      if (unsettled.length === 0 || performance.now() >= deadline) return { value, status: first, unsettled };
    }
    await sleep(POLL_INTERVAL);
  }
}

async function motionSince(system: System, earlier: Status): Promise<string[]> {
  const status = await statusOf(system);
  const moving = motionIn(status);
  const published = ({ services }: Status): string => JSON.stringify(services.map(({ groups }) => groups));
  return moving.length > 0 || published(status) === published(earlier) ? moving : ['New events keep coming.'];
}

function motionIn({ services, errors }: Status): string[] {
  return [...errors, ...services.flatMap((service) => [...motionOf(service)])];
}

function* motionOf({ service, outbox, pausedUntil, jobs, groups }: ServiceStatus): Iterable<string> {
  const why = pausedUntil ? ', and publishing is paused' : outbox?.refused ? ', and Kafka refuses some' : '';
  if (outbox?.events) yield `${service} has ${counted(outbox.events, 'event')} in its outbox${why}.`;
  if (jobs.due > 0) yield `${service} has ${counted(jobs.due, 'job')} to run.`;
  if (jobs.retrying > 0) yield `${service} is retrying ${counted(jobs.retrying, 'job')}.`;
  for (const { name, lag } of groups ?? []) if (lag > 0) yield `${name} is ${counted(lag, 'event')} behind.`;
}
