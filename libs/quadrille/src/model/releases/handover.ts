import { keyOfRoute, type Route, type Routes } from './routes.js';

/** The replicas of a service that have the same handlers. */
export interface Release {
  readonly id: string;
  readonly routes: Routes;
}

/** A release as a store lists it. */
export interface StoredRelease {
  readonly id: string;
  /** None of its replicas is running. */
  readonly stopped: boolean;
  /** `Routes`, as JSON. Null for the release that asked. */
  readonly routes: string | null;
}

/** What a stored event waits for. */
export interface Handover {
  /** While this release runs, no other takes the event. */
  readonly release: string;
  /** Whether the event may be passed over if it turns out that nobody handles it, rather than become a dead letter. */
  readonly optional: boolean;
}

/**
 * Which other release should get an event, if any. It goes to the one that does most with it, so that no handler of a
 * running release misses it. Between equals it stays here, and between rivals it goes to the newest.
 *
 * `running` are in the order of their deployment, and include `own`.
 */
export function handoverOf(
  route: Route,
  unreadable: boolean,
  running: readonly Release[],
  own: string,
): Handover | undefined {
  const key = keyOfRoute(route);
  const ownAt = running.findIndex(({ id }) => id === own);
  const work = running.map(({ routes }) => routes[key] ?? []);
  const covers = (a: readonly string[], b: readonly string[]): boolean => b.every((one) => a.includes(one));
  const best = work.findLastIndex((a) => !work.some((b) => covers(b, a) && !covers(a, b)));

  // What only an older release handles is being removed on purpose.
  if (!covers(work[ownAt]!, work[best]!)) return { release: running[best]!.id, optional: best < ownAt };
  // A newer release may have another schema for it, or be able to identify it.
  if (unreadable && ownAt < running.length - 1) return { release: running.at(-1)!.id, optional: true };
  return undefined;
}
