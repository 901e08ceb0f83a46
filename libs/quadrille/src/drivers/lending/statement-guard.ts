import type { SessionOwner } from '../../ports/saga-store.js';
import { describe } from '../../util/errors.js';
import { within } from '../../util/waiting.js';
import { directly } from './direct.js';
import { type Author, type Savepoint, Savepoints } from './savepoints.js';
import { excerptOf, isWrite, type Scope, wider } from './statements.js';

export const ENDS_ITSELF = 'Quadrille ends this transaction itself. Return to commit it, or throw to roll it back.';

/** What the handlers of one transaction share. */
export interface Shared {
  /** Milliseconds to wait for what a handler has left running. */
  readonly timeout: number;
  scope: Scope;
  subtransactions: number;
}

/**
 * Stands between one handler and its transaction's connection. All its statements pass through here, one at a time,
 * whichever library sends them. So none is sent once the handler has returned or the transaction has ended, and what a
 * statement does besides changing rows is noticed before another handler could see it.
 */
export abstract class StatementGuard<Common extends Shared = Shared> {
  /** The error of the last statement that failed, as the database gave it. An ORM may have thrown something else. */
  lastFailure?: unknown;
  /** The error of the statement that aborted the transaction, until a savepoint recovers it. */
  abortedBy?: unknown;
  /** A cursor or stream has the connection, so not even a rollback can be sent. */
  streaming = false;
  /**
   * - `open`: the handler is running.
   * - `draining`: it has returned, and what it left running is being waited for.
   * - `returned`: only the ORM may still send, as when it flushes before its commit.
   */
  protected state: 'open' | 'draining' | 'returned' | 'over' = 'open';
  private succeeded = false;
  private readonly savepoints = new Savepoints();
  private queue: Promise<unknown> = Promise.resolve();
  private queued = 0;
  private changed?: () => void;
  /** It fails the handler, whether or not the handler catches it. */
  protected mistake?: Error;

  constructor(
    protected readonly shared: Common,
    private readonly owner: SessionOwner,
    /** Whether the caller is the ORM's code around the handler. */
    private readonly isOrm: () => boolean,
  ) {}

  /** What the statement leaves on the connection, as far as its text shows. */
  protected abstract scopeOf(text: string): Scope;

  /** Sends the guard's own statements, which are about savepoints. */
  protected abstract control(sql: readonly string[]): Promise<void>;

  /** Why a handler cannot commit while `abortedBy` is set. */
  protected abstract caughtFailure(): Error;

  /** For a message. */
  excerptOf(text: string): string {
    return excerptOf(text);
  }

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

  /** Notes that the author has emitted or scheduled something. */
  wrote(author: Author): void {
    this.savepoints.wrote(author);
  }

  async begin(author: Author, nested: boolean): Promise<Savepoint> {
    this.admit(author, 'SAVEPOINT');
    this.shared.subtransactions++;
    const [savepoint, sql] = this.savepoints.begin(author, nested, this.owner.checkpoint());
    await this.enqueue(() => this.control([sql]));
    return savepoint;
  }

  async release(savepoint: Savepoint): Promise<void> {
    await this.enqueue(async () => {
      if (this.abortedBy !== undefined) throw this.caughtFailure();
      const sql = this.savepoints.release(savepoint);
      if (sql !== undefined) await this.control([sql]);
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
    const message = `Cannot send ${this.excerptOf(what)}. ${late}`;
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
  protected fail(message: string, cause?: unknown): Error {
    const error = new Error(message, { cause });
    this.mistake ??= error;
    this.changed?.();
    return error;
  }

  protected admit(author: Author, text: string): void {
    const { shared } = this;
    this.assertAccepts(author, text);
    shared.scope = wider(shared.scope, this.scopeOf(text));
    if (!this.savepoints.isEmpty && isWrite(text)) this.savepoints.wrote(author);
  }

  protected enqueue<T>(work: () => Promise<T>): Promise<T> {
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

  protected async recover(sql: readonly string[]): Promise<void> {
    await this.control(sql).catch((error: unknown) => {
      throw this.fail(describe(error), error);
    });
    this.abortedBy = undefined;
  }

  /** The only way to the connection. The rollback may come at any await, and a statement after it would commit by itself. */
  protected onConnection<T>(send: () => T): T {
    if (this.state === 'over') throw over();
    return directly(send);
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
