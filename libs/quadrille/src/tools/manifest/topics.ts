import type { Choreography, HandlerNode } from './choreography.js';

/** What must exist in Kafka, and who must be allowed what. Names carry the prefix. */
export interface TopicUse {
  readonly topics: readonly string[];
  readonly services: readonly ServiceUse[];
}

export interface ServiceUse {
  readonly service: string;
  readonly reads: readonly string[];
  /** Written by whoever publishes the service's outbox. */
  readonly writes: readonly string[];
  readonly groups: readonly string[];
  /** A live subscription joins a new group each time, whose name starts with one of these. */
  readonly groupPrefixes: readonly string[];
}

export function topicUse({ manifests, events, handlers }: Choreography, prefix = ''): TopicUse {
  const topicOf = new Map(events.map(({ id, topic }) => [id, topic]));
  const named = (names: string[]): string[] => [...new Set(names)].sort().map((name) => prefix + name);
  const topicsOf = (ids: readonly string[]): string[] => named(ids.flatMap((id) => topicOf.get(id) ?? []));
  const groupOf = ({ service, subscription }: HandlerNode): string =>
    subscription === undefined ? service : `${service}.${subscription}`;

  const services = manifests.map(({ service, sagas }): ServiceUse => {
    const own = handlers.filter((handler) => handler.service === service);
    const readers = own.filter(({ kind, triggers }) => kind !== 'action' && topicsOf(triggers).length > 0);
    // A service also reads the endings of its sagas, to know when it may forget them.
    const endings = sagas.flatMap(({ endsWith }) => endsWith);
    const groups = readers.filter(({ live }) => !live).map(groupOf);
    return {
      service,
      reads: topicsOf([...readers.flatMap(({ triggers }) => triggers), ...endings]),
      writes: topicsOf(own.flatMap(({ outputs }) => outputs)),
      groups: named(endings.length > 0 ? [service, ...groups] : groups),
      groupPrefixes: named(readers.filter(({ live }) => live).map((reader) => `${groupOf(reader)}.`)),
    };
  });
  return { topics: topicsOf([...topicOf.keys()]), services };
}
