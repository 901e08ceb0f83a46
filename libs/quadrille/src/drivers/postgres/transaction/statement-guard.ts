import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import type { SessionOwner } from '../../../ports/saga-store.js';
import { describe } from '../../../util/errors.js';
import { within } from '../../../util/waiting.js';
import { directly } from '../direct.js';
import { stateOf } from '../faults.js';
import { mayBeStale, named } from './handler-statements.js';
import { refuseStream, type Stream, textOf } from './query-call.js';
import type { Routines } from './routines.js';
import { type Author, type Savepoint, Savepoints } from './savepoints.js';
import { excerptOf, isWrite, SCOPE, type Scope, wider } from './statements.js';

/** A cursor that exists in the library's transaction and in no other. See `PostgresTransaction`. */
export const GUARD = 'quadrille_guard';
const ENDS_ITSELF = 'Quadrille ends this transaction itself. Return to commit it, or throw to roll it back.';

const ABORTED = '25P02';
const NO_SUCH_CURSOR = '34000';
/** Postgres's tags for the commands that can neither end a transaction nor leave anything in it but rows. */
const PLAIN_COMMANDS = new Set(['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'MERGE', 'NOTIFY', 'SHOW', 'EXPLAIN']);

/** What the handlers of one transaction share. */
export interface SharedConnection {
  readonly client: PoolClient;
  readonly routines: Routines;
  /** Milliseconds to wait for what a handler has left running. */
  readonly timeout: number;
  readonly prepare: boolean;
  /** A statement that was prepared on it earlier has failed in a way that preparing it afresh might cure. */
  isStale: boolean;
  scope: Scope;
  subtransactions: number;
}

/**
 * Stands between one handler and its transaction's connection. All its statements pass through here, one at a time,
 * whichever library sends them. So none is sent once the handler has returned or the transaction has ended, and what a
 * statement does besides changing rows is noticed before another handler could see it.
 */
export class StatementGuard {
  /** The error of the last statement that failed, as Postgres gave it. An ORM may have thrown something else. */
  lastFailure?: unknown;
  /** A cursor or stream has the connection, so not even a rollback can be sent. */
  streaming = false;
  /**
   * - `open`: the handler is running.
   * - `draining`: it has returned, and what it left running is being waited for.
   * - `returned`: only the ORM may still send, as when it flushes before its commit.
   */
  private state: 'open' | 'draining' | 'returned' | 'over' = 'open';
  private succeeded = false;
  private readonly savepoints = new Savepoints();
  private queue: Promise<unknown> = Promise.resolve();
  private queued = 0;
  private changed?: () => void;
  /** The error of the statement that aborted the transaction, until a savepoint recovers it. */
  private abortedBy?: unknown;
  /** It fails the handler, whether or not the handler catches it. */
  private mistake?: Error;

  constructor(
    private readonly shared: SharedConnection,
    private readonly owner: SessionOwner,
    /** Whether the caller is the ORM's code around the handler. */
    private readonly isOrm: () => boolean,
  ) {}

  /** Whether the caller may begin something new. */
  get isOpen(): boolean {
    return this.state === 'open' || (this.state === 'returned' && this.isOrm());
  }

  get hasSucceeded(): boolean {
    return this.succeeded;
  }

  /** The handler threw, timed out or made a mistake, and some of its code may still be running. */
  get hasFailed(): boolean {
    return this.state === 'over' && !this.succeeded;
  }

  /** With `atomic`, a statement that fails leaves the transaction usable, as it would on a connection of its own. */
  async query(author: Author, query: string | QueryConfig, values?: unknown[], atomic = false): Promise<QueryResult> {
    const text = textOf(query);
    this.admit(author, text);
    const send = (): Promise<QueryResult> => this.send(query, values);
    return this.enqueue(atomic ? () => this.atomically(text, send) : send);
  }

  /** For a cursor, a stream or COPY, which keeps the connection until it is read to its end. */
  submit(author: Author, stream: Stream, rest: readonly unknown[], atomic = false): void {
    const text = textOf(stream);
    this.admit(author, text);
    let sent = false;
    const submit = async (): Promise<void> => {
      this.onConnection((client) => (client.query as (...args: unknown[]) => unknown)(stream, ...rest));
      sent = this.streaming = true;
      await this.verify('a cursor or stream failed').finally(() => (this.streaming = false));
      if (this.abortedBy !== undefined) throw this.caughtFailure();
    };
    this.enqueue(atomic ? () => this.atomically(text, submit) : submit).catch((error: unknown) => {
      if (!sent) refuseStream(stream, error);
    });
  }

  /** Notes that the author has emitted or scheduled something. */
  wrote(author: Author): void {
    this.savepoints.wrote(author);
  }

  async begin(author: Author, nested: boolean): Promise<Savepoint> {
    this.admit(author, 'SAVEPOINT');
    this.shared.subtransactions++;
    const [savepoint, sql] = this.savepoints.begin(author, nested, this.owner.checkpoint());
    await this.enqueue(() => this.control(sql));
    return savepoint;
  }

  async release(savepoint: Savepoint): Promise<void> {
    await this.enqueue(async () => {
      if (this.abortedBy !== undefined) throw this.caughtFailure();
      const sql = this.savepoints.release(savepoint);
      if (sql !== undefined) await this.control(sql);
    });
  }

  async rollBack(savepoint: Savepoint): Promise<void> {
    if (this.hasFailed) return; // The whole transaction is being rolled back.
    // Too late, it would forget the events of the handlers that have run since.
    this.assertAccepts(savepoint.author, 'ROLLBACK');
    const sql = this.savepoints.rollBack(savepoint);
    if (sql !== undefined) return this.enqueue(() => this.recover(sql));
    throw this.fail(
      'A nested transaction was rolled back after the handler had written or emitted by another way than its client, and ' +
        'that would be undone too. While one is open, write through its client and emit with outbox.emit(client, …), ' +
        "and run transactions one after another. Prisma's nested writes and TypeORM's save() are transactions too.",
    );
  }

  /** Throws once the handler has returned, unless the author is finishing a nested transaction that began in time. */
  assertAccepts(author: Author, what: string): void {
    const { state, owner } = this;
    if (this.isOpen || (state === 'draining' && this.savepoints.hasNested(author))) return;
    const late = `The transaction is over: ${owner.handler} has already returned, or has timed out. Is an await missing?`;
    const message = `Cannot send ${excerptOf(what)}. ${late}`;
    if (state !== 'over') throw this.fail(message);
    // One that has failed or timed out is reported as that, or simply run again by itself.
    if (this.succeeded) owner.report({ kind: 'late', message, ownDatabase: true });
    throw new Error(message);
  }

  /** Call when the handler has returned. Waits for what it left running, and rejects if any of that went wrong. */
  async drain(): Promise<void> {
    await unawaitedCalls();
    if (this.state === 'open') this.state = 'draining';
    if (this.isBusy()) await this.finishRunning();
    this.assertSound();
    this.state = 'returned';
  }

  /** Call when the ORM has finished too. Rejects unless the transaction is fit to commit. */
  async close(): Promise<void> {
    if (this.isBusy()) await this.finishRunning();
    this.assertSound();
    if (this.state !== 'returned') throw new Error("The database adapter's transaction did not wait for its work.");
    this.state = 'over';
    this.succeeded = true;
  }

  /** Takes the connection back, from a handler that may still be running. */
  revoke(): void {
    if (this.streaming && this.queued > 1) {
      const message =
        `${this.owner.handler} sent a statement while its cursor or stream was open. They share one connection, so the ` +
        'statement waits until that has been read to its end. Read it first, or read in pages.';
      this.owner.report({ kind: 'blocked', message, ownDatabase: true });
    }
    this.state = 'over';
    this.changed?.();
  }

  /** Fails the handler, and returns the error to throw at it. */
  private fail(message: string, cause?: unknown): Error {
    const error = new Error(message, { cause });
    this.mistake ??= error;
    this.changed?.();
    return error;
  }

  private admit(author: Author, text: string): void {
    const { shared } = this;
    this.assertAccepts(author, text);
    shared.scope = wider(shared.scope, shared.routines.scopeOf(text));
    if (!this.savepoints.isEmpty && isWrite(text)) this.savepoints.wrote(author);
  }

  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    const start = (): Promise<T> => {
      if (this.state === 'over') return Promise.reject(over());
      return this.mistake ? Promise.reject(this.mistake) : work();
    };
    const result = this.queued++ === 0 ? start() : this.queue.then(start);
    const finished = (): void => {
      this.queued--;
      this.changed?.();
    };
    this.queue = result.then(finished, finished);
    return result;
  }

  private async atomically<T>(text: string, send: () => Promise<T>): Promise<T> {
    if (isWrite(text)) this.shared.subtransactions++;
    await this.control('SAVEPOINT quadrille_statement');
    const result = await send().catch(async (error: unknown) => {
      if (!this.mistake && this.state !== 'over')
        await this.recover('ROLLBACK TO quadrille_statement; RELEASE quadrille_statement');
      throw error;
    });
    await this.control('RELEASE quadrille_statement');
    return result;
  }

  private async send(query: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    const { shared } = this;
    const prepared = shared.prepare ? named(shared.client, query, values) : undefined;
    let result: QueryResult;
    try {
      result = await this.onConnection((client) => client.query(prepared?.query ?? query, values));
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
      await this.control(`MOVE 0 IN ${GUARD}`);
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

  private async recover(sql: string): Promise<void> {
    await this.control(sql).catch((error: unknown) => {
      throw this.fail(describe(error), error);
    });
    this.abortedBy = undefined;
  }

  private async control(sql: string): Promise<void> {
    await this.onConnection((client) => client.query(sql));
  }

  /** The only way to the connection. The rollback may come at any await, and a statement after it would commit by itself. */
  private onConnection<T>(send: (client: PoolClient) => T): T {
    if (this.state === 'over') throw over();
    return directly(() => send(this.shared.client));
  }

  private isBusy(): boolean {
    if (this.state === 'over') return false;
    return this.queued > 0 || (!this.mistake && this.savepoints.hasNested());
  }

  private async finishRunning(): Promise<void> {
    await within(this.shared.timeout, this.idle(), () => this.fail('A nested transaction or a stream never ended.'));
    await unawaitedCalls(); // For whatever follows the last answer.
  }

  private assertSound(): void {
    if (this.state === 'over') throw over();
    if (this.mistake) throw this.mistake;
    if (this.abortedBy !== undefined) throw this.caughtFailure();
  }

  private async idle(): Promise<void> {
    while (this.isBusy()) await new Promise<void>((resolve) => (this.changed = resolve));
  }

  private caughtFailure(): Error {
    const { abortedBy: cause } = this;
    return new Error(
      `A failed statement was caught or not awaited, and Postgres has aborted the transaction: ${describe(cause)}. ` +
        'Let the error through, or run the statement in a nested transaction.',
      { cause },
    );
  }
}

/** Several statements in one string give a result each. */
function isPlain(result: QueryResult | QueryResult[]): boolean {
  return Array.isArray(result) ? result.every(isPlain) : PLAIN_COMMANDS.has(result.command);
}

export function over(): Error {
  return new Error('This transaction is over: it timed out, or its handler has returned.');
}

/**
 * A call that lacks its await reaches the connection some microtasks later: with Prisma, after a tick and then some. Node
 * runs a tick once no microtask is left, so this waits for a tick, a microtask and another tick.
 */
function unawaitedCalls(): Promise<void> {
  return new Promise((resolve) => process.nextTick(queueMicrotask, () => process.nextTick(resolve)));
}
