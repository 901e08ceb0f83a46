import { type Command, type Lender, LentConnection } from './lent-connection.js';
import type { TransactionControl } from './transaction-control.js';

/** How the ORM's transaction around a handler follows the real one. */
export interface Ending {
  /** Whether the caller is the ORM's code around the handler. */
  isOrm(): boolean;
  /** The ORM wants to commit. It settles as the real transaction does, which may first serve other handlers. */
  commit(): Promise<void>;
  rollBack(): void;
}

/** The connection behind `tx.manager`. The ORM takes itself to begin and end a transaction on it, and does neither. */
export class MainConnection<Connection> extends LentConnection<Connection> {
  readonly inTransaction = true;
  private ended = false;

  constructor(
    lender: Lender<Connection>,
    private readonly ending: Ending,
  ) {
    super(lender);
  }

  /** An ORM's hook may use its connection after the commit. The handler may not. */
  protected mustLeave(): boolean {
    return this.ended && this.ending.isOrm();
  }

  /** The handler's own attempts are sent, and the database refuses them, however they are spelled. */
  protected beginOrEnd(control: TransactionControl): Promise<Command> | undefined {
    if (!this.ending.isOrm()) return undefined;
    if (control.kind === 'begin' || control.kind === 'set isolation') {
      this.lender.defaultIsolation = control.isolation;
      return Promise.resolve(control.kind === 'begin' ? 'BEGIN' : 'SET');
    }
    if (control.kind === 'commit') return this.ending.commit().then(() => this.end('COMMIT'));
    this.ending.rollBack();
    return Promise.resolve(this.end('ROLLBACK'));
  }

  private end(command: Command): Command {
    this.ended = true;
    return command;
  }
}
