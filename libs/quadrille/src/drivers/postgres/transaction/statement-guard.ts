import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import { describe } from '../../../util/errors.js';
import type { Author } from '../../lending/savepoints.js';
import { ENDS_ITSELF, type Shared, StatementGuard } from '../../lending/statement-guard.js';
import { isWrite, SCOPE, type Scope, wider } from '../../lending/statements.js';
import { stateOf } from '../faults.js';
import { mayBeStale, named } from './handler-statements.js';
import { refuseStream, type Stream, textOf } from './query-call.js';
import type { Routines } from './routines.js';

/** A cursor that exists in the library's transaction and in no other. See `begin`. */
export const GUARD = 'quadrille_guard';

const ABORTED = '25P02';
const NO_SUCH_CURSOR = '34000';
/** Postgres's tags for the commands that can neither end a transaction nor leave anything in it but rows. */
const PLAIN_COMMANDS = new Set(['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'MERGE', 'NOTIFY', 'SHOW', 'EXPLAIN']);

export interface SharedConnection extends Shared {
  readonly client: PoolClient;
  readonly routines: Routines;
  readonly prepare: boolean;
  /** A statement that was prepared on it earlier has failed in a way that preparing it afresh might cure. */
  isStale: boolean;
}

/** On Postgres any failed statement aborts the transaction, and a handler can end it, which shows only afterwards. */
export class PostgresGuard extends StatementGuard<SharedConnection> {
  /** With `atomic`, a statement that fails leaves the transaction usable, as it would on a connection of its own. */
  async query(
    author: Author,
    query: string | QueryConfig,
    values: unknown[] | undefined,
    atomic: boolean,
  ): Promise<QueryResult> {
    const text = textOf(query);
    this.admit(author, text);
    const send = (): Promise<QueryResult> => this.send(query, values);
    return this.enqueue(atomic ? () => this.atomically(text, send) : send);
  }

  /** For a cursor, a stream or COPY, which keeps the connection until it is read to its end. */
  submit(author: Author, stream: Stream, rest: readonly unknown[], atomic: boolean): void {
    const text = textOf(stream);
    this.admit(author, text);
    let sent = false;
    const submit = async (): Promise<void> => {
      this.onConnection(() => (this.shared.client.query as (...args: unknown[]) => unknown)(stream, ...rest));
      sent = this.streaming = true;
      await this.verify('a cursor or stream failed').finally(() => (this.streaming = false));
      if (this.abortedBy !== undefined) throw this.caughtFailure();
    };
    this.enqueue(atomic ? () => this.atomically(text, submit) : submit).catch((error: unknown) => {
      if (!sent) refuseStream(stream, error);
    });
  }

  protected scopeOf(text: string): Scope {
    return this.shared.routines.scopeOf(text);
  }

  protected async control(sql: readonly string[]): Promise<void> {
    await this.onConnection(() => this.shared.client.query(sql.join('; ')));
  }

  protected caughtFailure(): Error {
    const { abortedBy: cause } = this;
    return new Error(
      `A failed statement was caught or not awaited, and Postgres has aborted the transaction: ${describe(cause)}. ` +
        'Let the error through, or run the statement in a nested transaction.',
      { cause },
    );
  }

  private async atomically<T>(text: string, send: () => Promise<T>): Promise<T> {
    if (isWrite(text)) this.shared.subtransactions++;
    await this.control(['SAVEPOINT quadrille_statement']);
    const result = await send().catch(async (error: unknown) => {
      if (!this.mistake && this.state !== 'over')
        await this.recover(['ROLLBACK TO quadrille_statement', 'RELEASE quadrille_statement']);
      throw error;
    });
    await this.control(['RELEASE quadrille_statement']);
    return result;
  }

  private async send(query: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    const { shared } = this;
    const prepared = shared.prepare ? named(shared.client, query, values) : undefined;
    let result: QueryResult;
    try {
      result = await this.onConnection(() => shared.client.query(prepared?.query ?? query, values));
    } catch (error) {
      if (this.state === 'over') throw error;
      this.lastFailure = error;
      if (prepared?.isReused && mayBeStale(error)) shared.isStale = true;
      await this.verify(error);
      throw error;
    }
    if (!isPlain(result)) {
      shared.scope = wider(shared.scope, SCOPE.transaction);
      await this.verify();
      if (this.mistake) throw this.mistake;
    }
    return result;
  }

  /** Asks Postgres whether this is still the library's transaction. If not, the next statement would commit by itself. */
  private async verify(failure?: unknown): Promise<void> {
    try {
      await this.control([`MOVE 0 IN ${GUARD}`]);
      this.abortedBy = undefined;
    } catch (error) {
      if (stateOf(error) === ABORTED) {
        this.abortedBy ??= failure ?? error;
      } else {
        this.shared.scope = SCOPE.session;
        this.fail(stateOf(error) === NO_SUCH_CURSOR ? ENDS_ITSELF : describe(failure ?? error), failure ?? error);
      }
    }
  }
}

/** Several statements in one string give a result each. */
function isPlain(result: QueryResult | QueryResult[]): boolean {
  return Array.isArray(result) ? result.every(isPlain) : PLAIN_COMMANDS.has(result.command);
}
