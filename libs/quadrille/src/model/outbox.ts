import type { AnyContext } from './context.js';
import type { DataInput, EventDefinition } from './events/event.js';
import type { EmitOptions, SagaTransaction } from './handlers/contexts.js';
import type { EntityManager } from './optional-types.js';

/** `app.get(Outbox)` infers `any`, which is to mean the default too. */
export type OrDefault<Client> = 0 extends 1 & Client ? EntityManager : Client;

/**
 * Sends events from outside a handler: from a request, a webhook or a timer. Declare them with `@Action`. `Client` is the
 * type of your ORM's transaction client.
 */
export abstract class Outbox<Client = EntityManager, Context = AnyContext> {
  /** Publishes one event, or an array of them, if and only if the manager's transaction commits. One round trip. */
  abstract emit<Event extends EventDefinition>(
    manager: OrDefault<Client>,
    event: Event,
    data: DataInput<Event> | readonly DataInput<Event>[],
    options?: EmitOptions,
  ): Promise<void>;

  /** Runs `work` in a transaction that overlaps no step, task commit or other such transaction of the saga. */
  abstract transaction<T>(
    sagaId: string,
    work: (tx: SagaTransaction<OrDefault<Client>, Context>) => T | Promise<T>,
    options?: EmitOptions,
  ): Promise<T>;
}
