import { randomBytes } from 'node:crypto';
import type { OutboxRow } from '../../ports/outbox-store.js';
import type { Statement } from './statements.js';

// What the kit needs of each kind of database. The folders `postgres` and `mysql` have one each of these.

/** A server on which throwaway databases are made. They are known by their URLs. */
export interface TestServer {
  /** Nobody may be connected to the `template`. */
  createDatabase(template?: string): Promise<string>;
  /** Whether a statement that has been sent is waiting for another session's lock. */
  isBlocked(statement: Statement): Promise<boolean>;
  /** Fails a statement that is blocked. */
  cancel(statement: Statement): Promise<void>;
  /** Ends the connections that an application has left open to one of its databases. */
  disconnect(url: string): Promise<void>;
  drop(url: string): Promise<void>;
  /** Drops the databases that it has made. */
  close(): Promise<void>;
}

/** A table's rows as text, the same for the same rows. Null when it has none. */
export type Rows = string | null;

/** By sequence, its latest value. */
export type Sequences = readonly { readonly name: string; readonly last: string }[];

/** The kit's connection to one throwaway database. `schema` is where the library's tables are. */
export interface Access {
  connect(): Promise<void>;
  /** Only if `isHeard` does it count as a use of the database. */
  query<Row>(sql: string, values: unknown[] | undefined, isHeard: boolean): Promise<Row[]>;

  /**
   * The names of the application's tables, and of those of the library's that a state includes, as `schema.table`. For
   * a service, its clock comes first, as one row that is the time, and then its jobs, as a JSON list of `JobRow`s.
   */
  findTables(schema: string, isService: boolean): Promise<string[]>;
  /** Each of those tables. For a service it also empties the outbox, as a relay would. */
  read(): Promise<{ tables: Rows[]; outbox: OutboxRow[] }>;
  /** Replaces the rows of tables, by their places in the list. It fires no trigger, and checks no foreign key. */
  write(tables: ReadonlyMap<number, Rows>): Promise<void>;
  /** Takes the text of a table apart, into that of each column of each row. */
  parse(rows: string): string[][];

  sequences(schema: string): Promise<Sequences>;
  /** Moves none back. */
  advance(sequences: Sequences): Promise<void>;

  /** Stops a service's clock at a time. Call it after `findTables`. */
  freeze(now: number): Promise<void>;
  makeDue(seq: string, at: number): Promise<void>;
  /** Among them are the ids of the events that have been emitted or scheduled, and not yet read. */
  newIds(): Promise<string[]>;
  close(): Promise<void>;
}

/** Below this, the kit numbers jobs itself. */
export const FIRST_JOB = 1_000_000;

export function nameOf(url: string): string {
  return new URL(url).pathname.slice(1);
}

export function urlOf(server: string, database: string): string {
  return Object.assign(new URL(server), { pathname: database }).href;
}

export function newDatabaseName(): string {
  return `quadrille_test_${randomBytes(6).toString('hex')}`;
}
