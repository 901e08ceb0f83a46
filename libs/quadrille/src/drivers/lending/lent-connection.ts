import type { SessionOwner } from '../../ports/saga-store.js';
import { emitMarkedBy } from './emit-marker.js';
import type { Author, Savepoint } from './savepoints.js';
import type { StatementGuard } from './statement-guard.js';
import { type TransactionControl, transactionControlOf } from './transaction-control.js';

/** The application's real connections, for what cannot be part of a handler's transaction. */
export interface Connections<Connection> {
  take(): Promise<Connection>;
  send(connection: Connection, text: string): Promise<unknown>;
  release(connection: Connection, error?: Error | boolean): void;
}

/** What the connections that are lent to one handler share. */
export interface Lender<Connection> {
  readonly guard: StatementGuard;
  readonly owner: SessionOwner;
  readonly outside: Connections<Connection>;
  readonly nestedSavepoints?: RegExp;
  /** The isolation level that the ORM asks for when nobody has chosen one. */
  defaultIsolation?: string;
}

/** What a statement that is answered without being sent is taken to have been. */
export type Command = 'BEGIN' | 'SET' | 'COMMIT' | 'ROLLBACK' | 'SAVEPOINT' | 'RELEASE' | 'SELECT';

/** A statement as the database's client was given it, with the three things that can become of it. */
export interface Statement<Connection, Result> {
  readonly text: string;
  /** `isAlone` if its author takes it to be in no transaction. */
  sendGuarded(author: Author, isAlone: boolean): Promise<Result>;
  sendOn(connection: Connection): Promise<Result>;
  emptyResult(command: Command): Result;
}

/**
 * What is behind the stand-in that an ORM gets from its pool within a handler. It sends statements through the guard. Its
 * savepoints are the guard's too, so that a rollback also takes back the events emitted since.
 */
export abstract class LentConnection<Connection> {
  /** By the names that the ORM gave them. One that was rolled back and ended keeps its name, since a release may follow. */
  protected readonly savepoints: { readonly name: string; savepoint?: Savepoint }[] = [];
  /** A real connection, once this one has left the handler's transaction for good. */
  private own?: Promise<Connection>;
  private isReleased = false;

  constructor(protected readonly lender: Lender<Connection>) {}

  /** Whether the ORM takes this connection to be in a transaction. If not, a statement may fail without aborting one. */
  abstract get inTransaction(): boolean;

  /** Whether the caller's next statement belongs on a real connection instead. */
  protected abstract mustLeave(): boolean;

  /** Does what the statement means on this connection. Undefined sends it like any other. */
  protected abstract beginOrEnd(control: TransactionControl, text: string): Promise<Command> | undefined;

  get isOutside(): boolean {
    return this.own !== undefined || this.mustLeave();
  }

  run<Result>(statement: Statement<Connection, Result>): Promise<Result> {
    if (this.isOutside) return this.leave().then((connection) => statement.sendOn(connection));
    const { text } = statement;
    const control = transactionControlOf(text);
    const handled = control
      ? 'name' in control
        ? this.onSavepoint(control)
        : this.beginOrEnd(control, text)
      : this.emit(text);
    return (
      handled?.then((command) => statement.emptyResult(command)) ?? statement.sendGuarded(this, !this.inTransaction)
    );
  }

  release(error?: Error | boolean): void {
    if (this.isReleased) return;
    this.isReleased = true;
    this.own?.then((connection) => this.lender.outside.release(connection, error)).catch(() => undefined);
    this.released();
  }

  leave(): Promise<Connection> {
    if (this.isReleased) return Promise.reject(new Error('This connection has been released.'));
    return (this.own ??= this.lender.outside.take());
  }

  protected released(): void {}

  protected async sendOutside(text: string): Promise<void> {
    await this.lender.outside.send(await this.leave(), text);
  }

  private emit(text: string): Promise<Command> | undefined {
    const emit = emitMarkedBy(text);
    if (!emit) return undefined;
    const { guard, owner } = this.lender;
    return new Promise((resolve) => {
      guard.assertAccepts(this, emit.events[0]?.definition.type ?? 'an event');
      guard.wrote(this);
      owner.add(emit.events);
      emit.joined = true;
      resolve('SELECT');
    });
  }

  private onSavepoint({ kind, name }: Extract<TransactionControl, { name: string }>): Promise<Command> | undefined {
    if (!this.inTransaction) return undefined;
    if (kind === 'savepoint') return this.makeSavepoint(name);
    const at = this.savepoints.findLastIndex((one) => one.name === name);
    if (at < 0) return undefined; // The database knows what to say.
    return kind === 'release' ? this.releaseSavepoint(at) : this.rollBackTo(at);
  }

  private async makeSavepoint(name: string): Promise<Command> {
    const { guard, nestedSavepoints } = this.lender;
    this.savepoints.push({ name, savepoint: await guard.begin(this, nestedSavepoints?.test(name) ?? false) });
    return 'SAVEPOINT';
  }

  private async releaseSavepoint(at: number): Promise<Command> {
    // Taken off at once: an ORM that overlaps nested transactions gives them one name, and releases that twice.
    const released = this.savepoints.splice(at);
    try {
      if (released[0]?.savepoint) await this.lender.guard.release(released[0].savepoint);
    } catch (error) {
      this.savepoints.push(...released); // For the rollback that follows.
      throw error;
    }
    return 'RELEASE';
  }

  /** In SQL the savepoint stays, and may be used again. To an ORM its nested transaction is over. */
  private async rollBackTo(at: number): Promise<Command> {
    const [{ name, savepoint }] = this.savepoints.splice(at) as [(typeof this.savepoints)[number]];
    if (savepoint) await this.lender.guard.rollBack(savepoint);
    if (savepoint?.nested === false) await this.makeSavepoint(name);
    else this.savepoints.push({ name });
    return 'ROLLBACK';
  }
}
