import type { Abstract, INestApplication, Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { newContext } from '../../model/context.js';
import type { Data, EventDefinition } from '../../model/events/event.js';
import { upgraded, validate } from '../../model/events/json.js';
import { headersOf, newEvent, type Origin } from '../../model/events/write.js';
import type { EmitOptions } from '../../model/handlers/contexts.js';
import { Database } from './parts/database.js';
import { idFrom } from './parts/part.js';
import type { RunningSystem } from './running-system.js';
import type { Scene } from './scene.js';
import type { Service } from './service.js';
import { isDead, jobsIn, type State } from './state.js';

/** Of the events that a test publishes. */
export function testOrigin(options?: EmitOptions): Origin {
  return { source: 'test', context: newContext(options?.context).json };
}

export class RunningScene implements Scene {
  private readonly chosen = new Map<string, number>();

  constructor(
    protected readonly running: RunningSystem,
    protected state: State,
  ) {}

  get now(): Date {
    return new Date(this.state.now);
  }

  get<T>(token: Type<T> | Abstract<T> | string | symbol, service?: string): T {
    if (service !== undefined && !this.versionsOf(service)[0]!.version) return this.app(service).get<T>(token);
    const found = (service === undefined ? this.state.serving : this.versionsOf(service)).flatMap((one) =>
      providersOf(one, token),
    );
    this.noteUse(found.map((one) => one.service).filter(({ name }) => this.running.isUpdating(name)));
    const [first] = found;
    const label = typeof token === 'function' ? token.name : String(token);
    if (!first) throw new Error(service ? `${service} does not provide ${label}.` : `No service provides ${label}.`);
    if (found.every(({ instance }) => instance === first.instance)) return first.instance;
    const names = new Set(found.map(({ service }) => service.name));
    if (names.size === 1) return found[this.chooseVersion(first.service.name)]!.instance;
    throw new Error(`${[...names].join(' and ')} each provide ${label}. Say which service's.`);
  }

  app(service: string): INestApplication {
    const versions = this.versionsOf(service);
    return versions[versions.length > 1 ? this.chooseVersion(service) : 0]!.app;
  }

  async query<Row>(database: string, sql: string, values?: unknown[]): Promise<Row[]> {
    return this.databaseOf(database).query(sql, values);
  }

  events<Event extends EventDefinition>(event: Event): Data<Event>[] {
    this.running.notes.readEvents.push(event.type);
    return this.state.events
      .filter(({ type }) => type === event.type)
      .map(({ message }) => dataOf(event, message.value));
  }

  deadLetters(): { service: string; type: string; sagaId: string }[] {
    this.noteUse(this.state.serving);
    return jobsIn(this.state)
      .filter(({ job }) => isDead(job))
      .map(({ service, job: { type, sagaId } }) => ({ service: service.name, type, sagaId }));
  }

  publish(event: EventDefinition, data: unknown, options?: EmitOptions): void {
    const { type, topic } = event;
    if (topic === undefined) throw new TypeError(`${type} has no topic, so it cannot be published.`);
    const origin = testOrigin(options);
    const { key, json } = newEvent(event, data, origin, Infinity);
    const headers = headersOf(idFrom(origin.source, type), type, this.now.toISOString(), origin);
    this.running.notes.published.push({ topic, key, value: json, headers });
  }

  /** Says that what is being done depends on these services, even if it sends them no statement. */
  protected noteUse(services: readonly Service[]): void {
    for (const { database } of services) database.use();
  }

  protected databaseOf(name: string): Database {
    const databases = [...this.state.snapshots.keys()].filter((part) => part instanceof Database);
    const found = databases.find((database) => database.name === name);
    if (!found)
      throw unknown(
        'database',
        name,
        databases.map((database) => database.name),
      );
    return found;
  }

  private versionsOf(service: string): Service[] {
    const versions = this.state.serving.filter(({ name }) => name === service);
    if (versions.length === 0) throw unknown('service', service, Object.keys(this.running.system.services));
    if (this.running.isUpdating(service)) this.noteUse(versions);
    return versions;
  }

  /** While two versions run, a request may reach either. */
  private chooseVersion(service: string): number {
    const chosen =
      this.chosen.get(service) ?? this.running.chooser.choose([`old ${service} answers`, `new ${service} answers`]);
    this.chosen.set(service, chosen);
    return chosen;
  }
}

/** Each version of a service may have a class of its own, so there the name is enough. */
function providersOf<T>(
  service: Service,
  token: Type<T> | Abstract<T> | string | symbol,
): { service: Service; instance: T }[] {
  const { app, version } = service;
  try {
    return [{ service, instance: app.get<T>(token) }];
  } catch {
    if (!version || typeof token !== 'function') return [];
    const tokens = [...app.get(ModulesContainer).values()].flatMap(({ providers, controllers }) => [
      ...providers.keys(),
      ...controllers.keys(),
    ]);
    const namesake = tokens.find((other) => typeof other === 'function' && other.name === token.name);
    return namesake ? [{ service, instance: app.get<T>(namesake) }] : [];
  }
}

export function dataOf<Event extends EventDefinition>(event: Event, json: string): Data<Event> {
  return validate(event, upgraded(event, JSON.parse(json))).data;
}

function unknown(what: string, name: string, known: readonly string[]): Error {
  return new Error(`There is no ${what} named ${name}. There are: ${known.join(', ')}.`);
}
