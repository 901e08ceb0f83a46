import { hash } from 'node:crypto';
import type { EventDefinition } from '../events/event.js';
import { tryJsonSchemaOf } from '../events/json-schema.js';
import { stepNameOf, taskNameOf } from '../handlers/declarations.js';
import type { HandlerRegistry } from '../handlers/registry.js';
import { requestType } from '../repairs/requests.js';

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

/** The names of the steps and tasks that a release can undo. */
export function compensatedBy(routes: Routes): string[] {
  return Object.values(routes).flatMap((work = []) => work.flatMap((one) => /^undo (.+)/.exec(one)?.[1] ?? []));
}

export function routesOf({ reactions, subscriptions, operatorActions }: HandlerRegistry): Routes {
  const routes = new Map<string, string[]>();
  for (const reaction of reactions.values()) {
    const { event, step, markedIn, task, taskUndoneIn, compensations, joins, undoTasks, ends, outcomeOf } = reaction;
    const undoing = undoTasks.map(({ undoes }) => `undo ${taskNameOf(undoes)}`).sort();
    const taskWork = [...(task ? ['task'] : []), ...(taskUndoneIn ? ['mark'] : []), ...undoing];
    const work = [
      ...Object.entries({ step, mark: markedIn, task, end: ends[0], outcome: outcomeOf[0] }).flatMap(([name, has]) =>
        has ? name : [],
      ),
      ...compensations.map(({ compensation }) => `undo ${stepNameOf(compensation.undoes)}`).sort(),
      ...undoing,
      ...joins.flatMap(({ name, markedIn }) => [`join ${name}`, ...(markedIn ? [`mark ${name}`] : [])]).sort(),
    ];
    for (const topic of [event.topic ?? null, null]) {
      routes.set(keyOfRoute({ kind: 'step', topic, type: event.type }), work);
      if (taskWork.length > 0) routes.set(keyOfRoute({ kind: 'task', topic, type: event.type }), taskWork);
    }
  }
  for (const { name, on, live } of subscriptions.values()) {
    for (const { topic = null, type } of live ? [] : on) {
      routes.set(keyOfRoute({ kind: 'subscription', subscription: name, topic, type }), ['call']);
    }
  }
  for (const handler of operatorActions.keys()) {
    routes.set(keyOfRoute({ kind: 'task', topic: null, type: requestType('act', handler) }), ['act']);
  }
  return Object.fromEntries([...routes].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The same for builds that handle the same events, and read them alike. */
export function releaseOf(registry: HandlerRegistry): string {
  const { eventsRead, identify, contextSchema } = registry;
  const reading = [
    routesOf(registry),
    eventsRead.map(shapeOf).sort(),
    String(identify),
    contextSchema && tryJsonSchemaOf(contextSchema),
  ];
  return hash('sha256', JSON.stringify(reading)).slice(0, 16);
}

function shapeOf({ type, schema, previous = [], contentType }: EventDefinition): string {
  return JSON.stringify([type, contentType, ...[{ schema }, ...previous].map((one) => tryJsonSchemaOf(one.schema))]);
}
