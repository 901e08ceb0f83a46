import { hash } from 'node:crypto';
import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import type { EventDefinition } from '../events/event.js';
import type { HandlerRegistry } from '../handlers/registry.js';

/** A way in which events reach handlers: one type, from one topic, for steps, for a task or for one subscription. */
export interface Route {
  readonly kind: 'step' | 'task' | 'subscription';
  readonly subscription?: string | null;
  /** Null for a scheduled event. */
  readonly topic: string | null;
  /** Missing when the message is too damaged to tell. */
  readonly type?: string | null;
}

/** What a release does with the events of each route. Releases compare these, so the words are a stored format. */
export type Routes = Readonly<Partial<Record<string, readonly string[]>>>;

export function keyOfRoute({ kind, subscription, topic, type }: Route): string {
  return `${kind} ${subscription ?? ''} ${topic ?? ''} ${type ?? ''}`;
}

/** The steps that a release can undo, by their events' types. */
export function compensatedBy(routes: Routes): string[] {
  return Object.values(routes).flatMap((work = []) => work.flatMap((one) => /^undo (.+)/.exec(one)?.[1] ?? []));
}

export function routesOf({ reactions, subscriptions }: HandlerRegistry): Routes {
  const routes = new Map<string, string[]>();
  for (const { event, step, markedIn, task, compensations, ends } of reactions.values()) {
    const work = [
      ...Object.entries({ step, mark: markedIn, task, end: ends[0] }).flatMap(([name, has]) => (has ? name : [])),
      ...compensations.map(({ compensation }) => `undo ${compensation.undoes.type}`).sort(),
    ];
    for (const topic of [event.topic ?? null, null]) {
      routes.set(keyOfRoute({ kind: 'step', topic, type: event.type }), work);
      if (task) routes.set(keyOfRoute({ kind: 'task', topic, type: event.type }), ['task']);
    }
  }
  for (const { name, on, live } of subscriptions.values()) {
    for (const { topic = null, type } of live ? [] : on) {
      routes.set(keyOfRoute({ kind: 'subscription', subscription: name, topic, type }), ['call']);
    }
  }
  return Object.fromEntries([...routes].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The same for builds that handle the same events, and read them alike. */
export function releaseOf(registry: HandlerRegistry): string {
  const { reactions, subscriptions, identify } = registry;
  const events = [
    ...[...reactions.values()].map(({ event }) => event),
    ...[...subscriptions.values()].flatMap(({ on }) => on),
  ];
  const reading = [routesOf(registry), events.map(shapeOf).sort(), String(identify)];
  return hash('sha256', JSON.stringify(reading)).slice(0, 16);
}

function shapeOf({ type, schema }: EventDefinition): string {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    return JSON.stringify([
      type,
      jsonSchema?.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } }),
    ]);
  } catch {
    return type;
  }
}
