import type { Choreography, EventNode, HandlerNode } from './choreography.js';
import { Graph, unique } from './graph.js';
import { type Manifest, sentBy } from './manifest.js';
import { traceSagas } from './sagas.js';

export function joinManifests(manifests: readonly Manifest[]): Choreography {
  const events = [...publishedEvents(manifests), ...manifests.flatMap(scheduledEvents)];
  const scheduled = manifests.flatMap(({ service, handlers }) =>
    handlers.flatMap(({ schedules }) => schedules).map((type) => ({ type, id: `${service}/${type}` })),
  );
  // One that its service handles and never schedules is still that service's.
  const local = events.filter(({ scheduledIn }) => scheduledIn !== undefined);
  const deadlines = new Map([...local, ...scheduled].map(({ type, id }) => [type, id]));
  const handlers = manifests.flatMap((manifest) => handlersOf(manifest, events, deadlines));
  const sagas = traceSagas(manifests, new Graph({ events, handlers }));
  return { manifests, events, handlers, sagas };
}

/** Where services define an event differently, the graph has the definition of the first that emits it. */
function publishedEvents(manifests: readonly Manifest[]): EventNode[] {
  const emitted = manifests.flatMap(({ events, handlers }) => {
    const sent = new Set(handlers.flatMap(sentBy));
    return events.filter(({ type }) => sent.has(type));
  });
  const nodes = new Map<string, EventNode>();
  for (const { type, topic, notice = false, schema, previous, contentType } of [
    ...emitted,
    ...manifests.flatMap(({ events }) => events),
  ]) {
    if (topic === undefined || nodes.has(type)) continue;
    nodes.set(type, {
      id: type,
      type,
      topic,
      notice,
      ...(schema !== undefined && { schema }),
      ...(previous && { previous }),
      ...(contentType && { contentType }),
    });
  }
  return [...nodes.values()];
}

function scheduledEvents({ service, events, handlers }: Manifest): EventNode[] {
  const definitions = new Map(events.map((event) => [event.type, event]));
  const topicless = events.filter(({ topic }) => topic === undefined).map(({ type }) => type);
  return unique([...handlers.flatMap(({ schedules }) => schedules), ...topicless]).map((type) => {
    const { notice = false, schema } = definitions.get(type) ?? {};
    return { id: `${service}/${type}`, type, scheduledIn: service, notice, ...(schema !== undefined && { schema }) };
  });
}

/** `deadlines` has the id of whatever any service schedules, by type. */
function handlersOf(
  { service, handlers, events: own }: Manifest,
  events: readonly EventNode[],
  deadlines: ReadonlyMap<string, string>,
): HandlerNode[] {
  const local = new Map(events.filter((event) => event.scheduledIn === service).map(({ type, id }) => [type, id]));
  const withTopic = new Set(own.filter(({ topic }) => topic !== undefined).map(({ type }) => type));
  // An event that has a topic and is scheduled too is two nodes of the graph, and its handler follows both.
  const idsOf = (type: string): string[] => unique([local.get(type) ?? type, ...(withTopic.has(type) ? [type] : [])]);
  const seen = new Map<string, number>();

  return handlers.map((handler) => {
    const { name, on, follows, emits, fails, schedules } = handler;
    // One method may carry several decorators.
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    return {
      ...handler,
      id: `${service}/${name}${count > 1 ? `#${count}` : ''}`,
      service,
      triggers: unique([...on, ...follows.map(({ event }) => event)].flatMap(idsOf)),
      outputs: unique([...emits, ...fails, ...schedules.map((type) => `${service}/${type}`)]),
      waits: follows
        .filter(({ optional }) => !optional)
        .map(({ event, deadline, unbounded }) => ({
          after: local.get(event) ?? event,
          ...(deadline !== undefined && { deadline: local.get(deadline) ?? deadlines.get(deadline) ?? deadline }),
          ...(unbounded !== undefined && { unbounded }),
        })),
    };
  });
}
