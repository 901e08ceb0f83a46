import { hash } from 'node:crypto';
import type { EventDefinition } from '../../model/events/event.js';
import { emitsOf } from '../../model/handlers/registry.js';
import type { OutgoingMessage } from '../../model/messages.js';
import { fingerprint, idFrom, withoutEventTimes } from './parts/part.js';
import type { Service } from './service.js';
import type { Delivery, Reader, Sent, State } from './state.js';

/** Who hears which event, and in what order they may: all that relays and Kafka promise, as changes to a state. */
export class Network {
  /** Every event that a service may emit, by type. */
  readonly emitted = new Map<string, EventDefinition>();
  /** The types that some handler emits when it gives up. */
  readonly giveUps = new Set<string>();
  private readonly readers = new Map<string, Reader>();
  /**
   * Where two services write to a topic, their relays race. Elsewhere a late relay looks just like a late consumer, so
   * an event is published as it commits.
   */
  private readonly sharedTopics = new Set<string | undefined>();
  private readonly known = new WeakMap<OutgoingMessage, Sent>();
  private readonly deliveries = new WeakMap<Sent, Delivery[]>();

  /** `services` has every version. */
  constructor(
    private readonly services: readonly Service[],
    private readonly ignoresEventTimes: boolean,
  ) {
    const writers = new Map<string | undefined, string>();
    for (const service of services) {
      const { name } = service;
      this.readers.set(name, { name, service: name });
      for (const { name: subscription, live } of service.registry.subscriptions.values()) {
        if (!live)
          this.readers.set(`${name}.${subscription}`, { name: `${name}.${subscription}`, service: name, subscription });
      }
      for (const one of service.registry.declarations)
        if ('onGiveUp' in one && one.onGiveUp) this.giveUps.add(one.onGiveUp.type);
      for (const event of service.registry.declarations.flatMap(emitsOf)) {
        this.emitted.set(event.type, event);
        if ((writers.get(event.topic) ?? name) !== name) this.sharedTopics.add(event.topic);
        writers.set(event.topic, name);
      }
    }
  }

  /** With `atOnce`, no relay is ever late. */
  send(state: State, messages: readonly OutgoingMessage[], atOnce: boolean): State {
    for (const message of messages) {
      let event = this.known.get(message) ?? this.sentOf(message);
      this.known.set(message, event);
      // One cause may emit twice, as when a subscription is given an event again.
      while (state.events.some(({ id }) => id === event.id)) {
        event = this.sentOf({ ...message, headers: { ...message.headers, ce_id: idFrom(event.id) } });
      }
      const events = [...state.events, event];
      state =
        atOnce || !this.sharedTopics.has(message.topic)
          ? { ...state, events, pending: [...state.pending, ...this.deliveriesOf(event)] }
          : { ...state, events, unpublished: [...state.unpublished, event] };
    }
    return state;
  }

  publish(state: State, event: Sent): State {
    const unpublished = state.unpublished.filter((other) => other !== event);
    return { ...state, unpublished, pending: [...state.pending, ...this.deliveriesOf(event)] };
  }

  /** One for each group in which some version handles it. */
  deliveriesOf(event: Sent): Delivery[] {
    const known = this.deliveries.get(event);
    if (known) return known;
    const { topic, key } = event.message;
    const sender = this.services.findLast(({ registry }) => registry.service === event.source);
    const deliveries = [...this.readers.values()]
      .filter((reader) => this.services.some((service) => handles(service, reader, event)))
      .map((reader): Delivery => ({ sender, reader, event, stream: `${reader.name} ${topic} ${key}` }));
    this.deliveries.set(event, deliveries);
    return deliveries;
  }

  private sentOf(message: OutgoingMessage): Sent {
    const { ce_id: id = '', ce_type: type = '', ce_source: source = '' } = message.headers;
    const json = JSON.stringify(message);
    const weight = Number.parseInt(hash('sha1', `${id} ${type} ${message.value}`).slice(0, 13), 16);
    return {
      id,
      type,
      source,
      message,
      weight,
      fingerprint: fingerprint(this.ignoresEventTimes ? withoutEventTimes(json) : json),
    };
  }
}

/** The events that one version of a service handles in a consumer group. */
export function eventsOf({ name, registry }: Service, { service, subscription }: Reader): readonly EventDefinition[] {
  if (name !== service) return [];
  return subscription === undefined ? registry.events : (registry.subscriptions.get(subscription)?.on ?? []);
}

export function handles(service: Service, reader: Reader, { type, message }: Sent): boolean {
  return eventsOf(service, reader).some((one) => one.type === type && one.topic === message.topic);
}

/** The first item of each stream. */
export function heads<Item>(items: readonly Item[], streamOf: (item: Item) => string): Item[] {
  const seen = new Set<string>();
  return items.filter((item) => !seen.has(streamOf(item)) && seen.add(streamOf(item)));
}
