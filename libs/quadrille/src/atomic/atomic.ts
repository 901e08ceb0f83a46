import type { AnyContext } from '../model/context.js';
import type { EmitOptions, SagaTransaction } from '../model/handlers/contexts.js';
import type { EntityManager } from '../model/optional-types.js';
import type { OrDefault } from '../model/outbox.js';
import type { CallDefinition } from './call.js';

/** The second argument of a `@Branch`: one service's part of an atomic transaction. */
export interface BranchContext<Client = EntityManager, Context = AnyContext> extends Pick<
  SagaTransaction<Client, Context>,
  'manager' | 'context' | 'now' | 'emit'
> {
  /** The transaction's, in every service. `quadrille status` shows it. */
  readonly id: string;
}

/** The initiator's part. If a `call` or an `in` fails, nothing commits, even if the error is caught. */
export interface AtomicTransaction<Client = EntityManager, Context = AnyContext> extends BranchContext<
  Client,
  Context
> {
  /** Runs another service's `@Branch`, which keeps its locks until this ends. Each service can be called once. */
  call<Input, Output>(call: CallDefinition<Input, Output>, input: NoInfer<Input>): Promise<Output>;
  /** Runs `work` in another of this service's `databases`. Later uses of that one are in the same transaction. */
  in<Other = EntityManager, Result = unknown>(
    database: string,
    work: (manager: Other) => Result | Promise<Result>,
  ): Promise<Result>;
}

/** Begins transactions that commit in several databases, or in none. `Client` is your ORM's transaction client. */
export abstract class Atomic<Client = EntityManager, Context = AnyContext> {
  /**
   * Resolves once the transaction has committed. If it rejects, nothing has, unless the error is an `AtomicError` whose
   * `outcome` is `unknown`. After a deadlock or a pause `work` runs again, so it must not reach the outside world.
   */
  abstract transaction<T>(
    work: (tx: AtomicTransaction<OrDefault<Client>, Context>) => T | Promise<T>,
    options?: EmitOptions,
  ): Promise<T>;
}

/** An atomic transaction has failed for some reason other than an error of its own `work`. */
export class AtomicError extends Error {
  override readonly name: string = 'AtomicError';

  /** `unknown` if the initiator lost its database during the commit. It will still commit everywhere or nowhere. */
  constructor(
    message: string,
    readonly outcome: 'aborted' | 'unknown',
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
