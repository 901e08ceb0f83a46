import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import type { HandlerSession, SessionOwner } from '../../ports/saga-store.js';
import { type SessionScope, sessionScope } from '../../ports/session-scope.js';
import { JoinedConnection } from './joined-connection.js';
import type { Connections, Lender, LentConnection } from './lent-connection.js';
import { MainConnection } from './main-connection.js';
import { over, type StatementGuard } from './statement-guard.js';
import { isWrite } from './statements.js';

const NO_CONNECTION =
  "The database adapter's transaction took no connection from the pool that it used at start-up. " +
  'If the ORM was closed and opened again, restart the service.';

/** The application's way into its database. */
export interface Application<Pool = object> {
  readonly adapter: DatabaseAdapter;
  readonly orm: unknown;
  /** The primary's first. */
  readonly pools: readonly [Pool, ...Pool[]];
}

/** What a store's transaction gives each of its sessions. */
export interface Loan<Connection, Guard extends StatementGuard> {
  readonly application: Application;
  /** Of the server and the database. */
  readonly address: string;
  readonly outside: Connections<Connection>;
  guardFor(owner: SessionOwner, isOrm: () => boolean): Guard;
  /** Makes it look like a connection of the database's client. */
  standInFor(lent: LentConnection<Connection>, guard: Guard): Connection;
}

/**
 * One handler's use of a transaction. The adapter runs the ORM's ordinary transaction around the handler, so the handler
 * gets the ORM's own client. Meanwhile the pool gives out stand-ins for the one real connection.
 */
export class Session<Connection, Guard extends StatementGuard> implements HandlerSession {
  client: unknown;
  /** Resolves when the ORM has finished with its transaction, hooks included: to its error, if it failed. */
  ormFinished?: Promise<{ error: unknown } | undefined>;
  readonly guard: Guard;
  private readonly lender: Lender<Connection>;
  private readonly main: MainConnection<Connection>;
  private readonly ormScope: SessionScope = { session: this, inHandler: false };
  /** What the ORM awaits in place of the handler, so that it can end its transaction even if the handler never returns. */
  private readonly returned = Promise.withResolvers<void>();
  /** The ORM wants to commit, or the session has failed. */
  private readonly finished = Promise.withResolvers<void>();
  private mainIsTaken = false;

  /** `committed` settles as the real transaction does. */
  constructor(
    private readonly loan: Loan<Connection, Guard>,
    readonly owner: SessionOwner,
    committed: Promise<void>,
  ) {
    const isOrm = (): boolean => sessionScope.getStore() === this.ormScope;
    this.guard = loan.guardFor(owner, isOrm);
    this.lender = {
      guard: this.guard,
      owner,
      nestedSavepoints: loan.application.adapter.nestedSavepoints,
      outside: loan.outside,
    };
    this.main = new MainConnection(this.lender, {
      isOrm,
      commit: () => (this.finished.resolve(), committed),
      rollBack: () => this.rolledBack(),
    });
  }

  get isOpen(): boolean {
    return this.guard.isOpen;
  }

  admit(type: string): void {
    this.guard.assertAccepts(this.main, type);
    this.guard.wrote(this.main);
  }

  /** The handler has the last word: this rejects if it threw, whatever the adapter makes of that. */
  async run<T>(work: (session: HandlerSession) => T | Promise<T>): Promise<T> {
    const { adapter, orm } = this.loan.application;
    let result: T;
    const runHandler = async (): Promise<void> => {
      try {
        if (!this.mainIsTaken) throw new Error(NO_CONNECTION);
        result = await work(this);
        await this.guard.drain();
        this.returned.resolve();
      } catch (error) {
        this.fail(error);
      }
    };
    const inTransaction = (client: unknown): Promise<void> => {
      if (this.client !== undefined) return Promise.reject(new Error('The database adapter ran its work twice.'));
      this.client = client;
      void sessionScope.run({ session: this, inHandler: true }, runHandler);
      return this.returned.promise;
    };

    const { resolve, reject, promise: finished } = this.finished;
    try {
      this.ormFinished = sessionScope
        .run(this.ormScope, () => adapter.transaction(orm, inTransaction))
        .then(
          () => void resolve(),
          (error: unknown) => (reject(error), { error }),
        );
      await finished;
      await this.guard.close();
      return result!;
    } catch (error) {
      this.fail(error);
      throw error;
    }
  }

  /** Takes the connection back, from a handler that may still be running. */
  fail(error: unknown): void {
    this.guard.revoke();
    for (const { promise, reject } of [this.finished, this.returned]) {
      promise.catch(() => undefined); // Nobody may have got as far as awaiting it.
      reject(error);
    }
  }

  /** What a pool gives to a caller in this session's scope. Undefined means a real connection. */
  connectionFrom(pool: object): Connection | undefined {
    if (!this.isOpen || !this.loan.application.pools.includes(pool)) return undefined;
    if (this.mainIsTaken) return this.loan.standInFor(new JoinedConnection(this.lender), this.guard);
    this.mainIsTaken = true;
    return this.loan.standInFor(this.main, this.guard);
  }

  /** Told of each statement that the handler sends on a real connection. It throws to refuse the statement. */
  sentOutside(address: string, text: string): void {
    if (!isWrite(text)) return;
    const { owner, guard } = this;
    const ownDatabase = address === this.loan.address;
    // Its next attempt will make the same write.
    if (guard.hasFailed && ownDatabase) {
      throw new Error(`The transaction is over: ${owner.handler} has failed or timed out, so it can write no more.`);
    }
    const message =
      `A write of ${owner.handler} escapes the saga's transaction, so a rollback would not undo it and a retry would ` +
      `repeat it: ${guard.excerptOf(text)}. Write through tx.manager and await it, call another database from a @Task, ` +
      `or wrap a write that is meant to stand alone in outsideTransaction().`;
    owner.report({ kind: 'escape', message, ownDatabase });
  }

  /** The ORM has given up by itself, as when a hook throws. Its own error says why, and comes next, unless it hides it. */
  private rolledBack(): void {
    this.guard.revoke();
    this.returned.promise.catch(() => undefined);
    this.returned.reject(over());
  }
}
