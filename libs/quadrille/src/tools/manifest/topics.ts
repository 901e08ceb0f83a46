import { deriveGroups, type EventAddress } from '../../model/consumer-groups.js';
import type { Choreography } from './choreography.js';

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

  const services = manifests.map(({ service, sagas, events: definitions }): ServiceUse => {
    const own = handlers.filter((handler) => handler.service === service);
    // A service reads where its own definition of an event says, even if the sender's names another topic.
    const addressOf = (id: string): EventAddress => ({
      type: id,
      topic: definitions.find(({ type }) => type === id)?.topic ?? topicOf.get(id),
    });
    const groups = deriveGroups({
      service,
      sagas: sagas.map(({ name, endsWith }) => ({ name, endsWith: endsWith.map(addressOf) })),
      handlers: own.map((handler) => ({ ...handler, on: handler.triggers.map(addressOf) })),
    });
    return {
      service,
      reads: named(groups.flatMap(({ topics }) => topics)),
      writes: topicsOf(own.flatMap(({ outputs }) => outputs)),
      groups: named(groups.filter(({ live }) => !live).map(({ name }) => name)),
      groupPrefixes: named(groups.filter(({ live }) => live).map(({ name }) => `${name}.`)),
    };
  });
  return { topics: topicsOf([...topicOf.keys()]), services };
}
