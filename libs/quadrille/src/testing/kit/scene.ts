import type { Abstract, INestApplication, Type } from '@nestjs/common';
import type { Data, DataInput, EventDefinition } from '../../model/events/event.js';
import type { EmitOptions } from '../../model/handlers/contexts.js';

/** A world as actions and invariants see it: they can use its services, and cannot move it on. */
export interface Scene {
  /** What every service's clock reads. */
  readonly now: Date;
  /** A provider or controller. Name the service if several have it. */
  get<T>(token: Type<T> | Abstract<T> | string | symbol, service?: string): T;
  /** A service's Nest application. It is not listening; supertest takes its `getHttpServer()`. */
  app(service: string): INestApplication;
  /** Runs SQL in a service's database, or in a fake one. */
  query<Row = Record<string, unknown>>(database: string, sql: string, values?: unknown[]): Promise<Row[]>;
  /** The data of every such event so far. */
  events<Event extends EventDefinition>(event: Event): Data<Event>[];
  /** The events that handlers have given up on, and that wait for an operator. */
  deadLetters(): { service: string; type: string; sagaId: string }[];
  /** Publishes an event as a service outside the system would. Nobody handles it until the world moves on. */
  publish<Event extends EventDefinition>(event: Event, data: DataInput<Event>, options?: EmitOptions): void;
}
