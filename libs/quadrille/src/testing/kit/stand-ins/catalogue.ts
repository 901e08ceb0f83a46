import type { EventDefinition } from '../../../model/events/event.js';
import { upgraded, validate } from '../../../model/events/json.js';
import { emitsOf } from '../../../model/handlers/registry.js';
import type { EventManifest, HandlerManifest, Manifest } from '../../../model/manifest.js';
import { fieldReadBy } from '../../../util/field-read-by.js';
import type { Service } from '../service.js';
import { fieldAt } from './memory.js';

const ANYTHING = {
  '~standard': { version: 1, vendor: 'quadrille', validate: (value: unknown) => ({ value }) },
} as const;

/** The manifest of each definition that a stand-in has made. */
const PLAYED = new WeakMap<EventDefinition, Manifest>();

/** What is known of a stand-in's events: from its manifest, and where that is silent, from the services beside it. */
export class Catalogue {
  readonly endings: readonly string[];
  private readonly definitions = new Map<string, EventDefinition>();

  constructor(
    readonly manifest: Manifest,
    private readonly services: () => readonly Service[],
  ) {
    this.endings = manifest.sagas.flatMap(({ endsWith }) => endsWith);
  }

  declared(type: string): EventManifest | undefined {
    return this.manifest.events.find((event) => event.type === type);
  }

  isNotice(type: string): boolean {
    return this.declared(type)?.notice === true && !this.endings.includes(type);
  }

  isScheduled(type: string): boolean {
    return this.manifest.handlers.some(({ schedules }) => schedules.includes(type));
  }

  /** What it schedules for a task is work to do now. Anything else is for later. */
  isDeadline(type: string): boolean {
    const { handlers } = this.manifest;
    const isNamed = handlers.some(({ follows }) => follows.some(({ deadline }) => deadline === type));
    return this.isScheduled(type) && (isNamed || !this.handlersOf(type).every(({ kind }) => kind === 'task'));
  }

  handlersOf(type: string): HandlerManifest[] {
    return this.manifest.handlers.filter(({ kind, on }) => kind !== 'subscription' && on.includes(type));
  }

  topicOf(type: string): string | undefined {
    return this.declared(type)?.topic ?? this.elsewhere(type).find(({ topic }) => topic !== undefined)?.topic;
  }

  /** It takes any data. Whether a service's schemas fit its neighbours' is for `quadrille check` to say. */
  definition(type: string): EventDefinition {
    const topic = this.isScheduled(type) ? this.declared(type)?.topic : this.topicOf(type);
    const key = (data: unknown): string => this.keyOf(type, data) ?? this.noKey(type);
    const definition = this.definitions.get(type) ?? {
      type,
      topic,
      notice: this.isNotice(type),
      schema: ANYTHING,
      key,
    };
    this.definitions.set(type, definition);
    PLAYED.set(definition, this.manifest);
    return definition;
  }

  keyFieldOf(type: string): string | undefined {
    const [real] = this.elsewhere(type).filter(isReal);
    return this.declared(type)?.key ?? (real && fieldReadBy((data) => real.key(data)));
  }

  /** If nothing defines an event's key, it is taken to be in the same field as another event's. */
  keyOf(type: string, data: unknown): string | undefined {
    const field = this.keyFieldOf(type);
    const [real] = this.elsewhere(type).filter(isReal);
    if (field === undefined && real) return validate(real, upgraded(real, data)).key;
    const types = [...this.manifest.events.map(({ type }) => type), ...this.manifest.handlers.flatMap(({ on }) => on)];
    const fields = field === undefined ? types.flatMap((other) => this.keyFieldOf(other) ?? []) : [field];
    const key = fields.map((path) => fieldAt(data, path)).find((value) => ['string', 'number'].includes(typeof value));
    return (key as string | number | undefined)?.toString();
  }

  /** The real services that read an event, each with its own definition. */
  readersOf(type: string): { readonly service: string; readonly definition: EventDefinition }[] {
    return this.services().flatMap(({ name, registry }) =>
      registry.eventsRead
        .filter((one) => one.type === type && isReal(one))
        .map((definition) => ({ service: name, definition })),
    );
  }

  /** Whether one service has a separate step or task for several of these events, as it would for alternatives. */
  areReadApart(types: readonly string[]): boolean {
    return this.services().some(({ registry }) => {
      const apart = types.filter((type) => {
        const reaction = registry.reactions.get(type);
        const played = reaction && PLAYED.get(reaction.event);
        if (played)
          return played.handlers.some(({ kind, on, join }) => kind !== 'subscription' && !join && on[0] === type);
        return reaction?.joins.length === 0 && (reaction.step ?? reaction.task);
      });
      return apart.length > 1;
    });
  }

  private elsewhere(type: string): EventDefinition[] {
    return this.services()
      .flatMap(({ registry, participant }) => [
        ...registry.eventsRead,
        ...registry.declarations.flatMap(emitsOf),
        ...participant.options.settings.sagas.flatMap(({ startsWith, endsWith }) => [startsWith, ...endsWith]),
      ])
      .filter((one) => one.type === type && one.topic !== undefined);
  }

  private noKey(type: string): never {
    throw new Error(
      `nothing tells the stand-in for ${this.manifest.service} which field holds the saga's id. ` +
        `Name it as the "key" of ${type} in the manifest`,
    );
  }
}

function isReal(definition: EventDefinition): boolean {
  return !PLAYED.has(definition);
}
