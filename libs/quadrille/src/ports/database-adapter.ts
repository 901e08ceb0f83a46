import type { InjectionToken } from '@nestjs/common';

/**
 * Connects Quadrille to an ORM. `Orm` is the object that the application has injected, and `Client` is what a handler
 * gets as `tx.manager`. `adapterTests`, in `quadrille/testing`, checks an adapter against this contract.
 */
export interface DatabaseAdapter<Orm = unknown, Client = unknown> {
  /** What Nest knows the `Orm` by. */
  readonly token: InjectionToken;

  /**
   * Runs `work` in a transaction, in the ORM's ordinary way and with no time limit. The transaction must take its
   * connection from a pool of `pg` or of `mysql2`, always the same one.
   *
   * It is called once at start-up, to find that pool, and then for each handler. During those calls the pool gives out
   * the connection on which Quadrille holds the saga's lock. The ORM's `BEGIN` is not sent, and its `COMMIT` is answered
   * once Quadrille has committed.
   */
  transaction<T>(orm: Orm, work: (client: Client) => Promise<T>): Promise<T>;

  /** Sends a statement that has no parameters. `outbox.emit` does so to find the connection of the caller's transaction. */
  execute(client: Client, sql: string): Promise<unknown>;

  /**
   * The ORM's pools, if it can tell: the primary's first, then any of read replicas. Within a handler they all lead to
   * the handler's transaction. Without this, the one pool has to come from the copy of its package that Quadrille imports.
   */
  pools?(orm: Orm): readonly object[];

  /**
   * Matches the names of the savepoints that stand for the ORM's nested transactions. A handler that returns while one
   * is open has missed an `await`, and is waited for. Any other savepoint may stay open, as SQL allows.
   */
  readonly nestedSavepoints?: RegExp;
}
