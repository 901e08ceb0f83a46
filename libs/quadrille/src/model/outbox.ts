import type { DataInput, EventDefinition } from './events/event.js';
import type { SagaTransaction } from './handlers/contexts.js';
import type { EntityManager } from './optional-types.js';

/**
 * Sends events from outside a handler: from a request, a webhook or a timer. Declare them with `@Action`. `Client` is the
 * type of your ORM's transaction client.
 */
export abstract class Outbox<Client = EntityManager> {
  /** Publishes one event, or an array of them, if and only if the manager's transaction commits. One round trip. */
  abstract emit<Event extends EventDefinition>(
    manager: Client,
    event: Event,
    data: DataInput<Event> | readonly DataInput<Event>[],
  ): Promise<void>;

  /** Runs `work` in a transaction that overlaps no step, task commit or other such transaction of the saga. */
  abstract transaction<T>(sagaId: string, work: (tx: SagaTransaction<Client>) => T | Promise<T>): Promise<T>;
}
