import type { Dialect } from '../../model/dialect.js';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

/** An adapter, and what its tests need to know of the ORM. */
export interface AdapterSubject<Orm, Client> {
  /** Its token is not used. */
  readonly adapter: DatabaseAdapter;
  /** The kind of database that `open` is given. Default: `postgres`. */
  readonly dialect?: Dialect;
  /** Connects as an application would, with a pool of 5 connections or more. */
  open(databaseUrl: string): Orm | Promise<Orm>;
  close(orm: Orm): unknown;
  /** Adds a row to the table `notes (seq serial primary key, key text, what text)`, through the ORM's own API. */
  insert(client: Client, note: { key: string; what: string }): PromiseLike<unknown>;
  /** Runs `work` in a nested transaction, which rolls back if it throws. */
  nest(client: Client, work: (client: Client) => Promise<void>): PromiseLike<unknown>;
  /** The client that is in no transaction. Leave it out if that does not use the pool, and so cannot join a handler's. */
  root?(orm: Orm): Client;
  /** A superuser's URL, for making throwaway databases. Default: the variable TEST_POSTGRES_URL. */
  readonly postgres?: string;
  /** The same for MySQL. Default: the variable TEST_MYSQL_URL. */
  readonly mysql?: string;
}
