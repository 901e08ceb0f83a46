import type { RecordedHandler, RecordedService, Release } from './snapshot.js';

/** A handler, with its service. */
export interface Placed extends RecordedHandler {
  readonly service: string;
}

/** What one consumer group handles: a service's steps, compensations and tasks, or one lasting subscription. */
export interface ConsumerGroup {
  readonly service: string;
  readonly types: ReadonlySet<string>;
  readonly topics: ReadonlySet<string>;
}

/** Indexes a release, for comparing it with another. */
export class ReleaseIndex {
  readonly handlers: readonly Placed[];
  readonly services: ReadonlyMap<string, RecordedService>;
  /** By `groupOf` their handlers. */
  readonly groups = new Map<string, ConsumerGroup>();
  private readonly events: ReadonlyMap<string, Release['events'][number]['forms']>;
  private readonly roles: ReadonlyMap<string, Placed>;
  private readonly senders: ReadonlyMap<string, readonly { service: string }[]>;

  constructor(readonly release: Release) {
    this.services = new Map(release.services.map((service) => [service.name, service]));
    this.handlers = release.services.flatMap(({ name, handlers }) =>
      handlers.map((one) => ({ ...one, service: name })),
    );
    this.events = new Map(release.events.map(({ id, forms }) => [id, forms]));
    this.roles = new Map(this.handlers.map((one) => [`${one.service} ${roleOf(one)}`, one]));
    const sent = this.handlers.flatMap(({ service, emits }) => emits.map((type) => ({ service, type })));
    this.senders = Map.groupBy(sent, ({ type }) => type);

    const readers = this.handlers.filter(({ kind, live }) => kind !== 'action' && !live);
    for (const [name, members] of Map.groupBy(readers, groupOf)) {
      const { service } = members[0]!;
      // A service that can undo a step also reads the endings of its sagas.
      const sagas = members.some(({ undoes }) => undoes !== undefined) ? this.services.get(service)!.sagas : [];
      const endings = release.sagas.filter(({ name }) => sagas.includes(name)).flatMap(({ endsWith }) => endsWith);
      const types = new Set([...members.flatMap(({ on }) => on), ...endings]);
      const topics = new Set([...types].flatMap((type) => this.topicOf(type) ?? []));
      this.groups.set(name, { service, types, topics });
    }
  }

  /** The handler here that does the same job as one of another release, whatever its name. */
  counterpartOf(handler: Placed, service = handler.service): Placed | undefined {
    return this.roles.get(`${service} ${roleOf(handler)}`);
  }

  formsOf(id: string): Release['events'][number]['forms'] {
    return this.events.get(id) ?? [];
  }

  topicOf(type: string): string | undefined {
    return this.formsOf(type)[0]?.topic;
  }

  /** The services that emit it. */
  sendersOf(type: string): Set<string> {
    return new Set(this.senders.get(type)?.map(({ service }) => service));
  }
}

export function groupOf({ service, subscription }: Placed): string {
  return subscription === undefined ? service : `${service} ${subscription}`;
}

/** What the runtime knows a handler by. */
function roleOf({ kind, name, on, undoes = '', subscription }: RecordedHandler): string {
  return `${kind} ${kind === 'action' ? name : (subscription ?? on[0])} ${undoes}`;
}
