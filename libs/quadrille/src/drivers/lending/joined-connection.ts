import { type Command, LentConnection } from './lent-connection.js';
import type { Savepoint } from './savepoints.js';
import type { TransactionControl } from './transaction-control.js';

/**
 * The connection that a handler gets by using the application's ORM in place of `tx.manager`. Each of its transactions,
 * and each statement outside one, is a savepoint in the handler's. It gets a real connection after all when it cannot
 * join: once the handler has returned, or for a stricter isolation level.
 */
export class JoinedConnection<Connection> extends LentConnection<Connection> {
  private transaction?: { readonly savepoint: Promise<Savepoint>; readonly begin: string };

  get inTransaction(): boolean {
    return this.transaction !== undefined;
  }

  protected mustLeave(): boolean {
    return !this.transaction && !this.lender.guard.isOpen;
  }

  protected beginOrEnd(control: TransactionControl, text: string): Promise<Command> {
    switch (control.kind) {
      case 'begin':
        return this.isStricter(control.isolation) && !this.transaction
          ? this.sendOutside(text).then(() => 'BEGIN')
          : this.begin(text);
      case 'set isolation':
        return this.isStricter(control.isolation) ? this.beginOutside(text) : Promise.resolve('SET');
      case 'commit':
        return this.commit();
      default:
        return this.rollBack();
    }
  }

  /** A transaction that is never committed must not commit with the handler. */
  protected override released(): void {
    if (this.transaction) this.rollBack().catch(() => undefined); // The guard has failed the handler.
  }

  private isStricter(isolation?: string): boolean {
    return isolation !== undefined && !isolation.startsWith('read ') && isolation !== this.lender.defaultIsolation;
  }

  private async begin(text: string): Promise<Command> {
    this.transaction ??= { savepoint: this.lender.guard.begin(this, true), begin: text };
    await this.transaction.savepoint;
    return 'BEGIN';
  }

  /** Some ORMs name the isolation level in a statement of its own, after `BEGIN` on Postgres and before it on MySQL. */
  private async beginOutside(setIsolation: string): Promise<Command> {
    const begin = this.transaction?.begin;
    await this.commit();
    if (begin !== undefined) await this.sendOutside(begin);
    await this.sendOutside(setIsolation);
    return 'SET';
  }

  /** If it rejects, the transaction stays open for the rollback that follows. */
  private async commit(): Promise<Command> {
    if (this.transaction) await this.lender.guard.release(await this.transaction.savepoint);
    this.end();
    return 'COMMIT';
  }

  private async rollBack(): Promise<Command> {
    const savepoint = this.transaction?.savepoint;
    this.end();
    if (savepoint) await this.lender.guard.rollBack(await savepoint);
    return 'ROLLBACK';
  }

  private end(): void {
    this.transaction = undefined;
    this.savepoints.length = 0;
  }
}
