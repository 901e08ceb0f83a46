import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import type { SessionOwner } from '../../../ports/saga-store.js';
import { emitMarkedBy } from './emit-marker.js';
import { emptyResult, isStream, type Query, refuseStream, reply, textOf } from './query-call.js';
import type { Savepoint } from './savepoints.js';
import type { StatementGuard } from './statement-guard.js';
import { type TransactionControl, transactionControlOf } from './transaction-control.js';

/** What the connections that are lent to one handler share. */
export interface Lender {
  /** The transaction's real connection. */
  readonly connection: PoolClient;
  readonly guard: StatementGuard;
  readonly owner: SessionOwner;
  readonly nestedSavepoints?: RegExp;
  /** The isolation level that the ORM asks for when nobody has chosen one. */
  defaultIsolation?: string;
  /** Takes another real connection from the pool. */
  connect(): Promise<PoolClient>;
}

/**
 * What an ORM gets from its pool within a handler. It looks like a `pg` client of its own, and sends its statements
 * through the guard. Its savepoints are the guard's too, so that a rollback also takes back the events emitted since.
 */
export abstract class LentConnection {
  readonly client = new Proxy(this, AS_CLIENT) as unknown as PoolClient;
  /** By the names that the ORM gave them. One that was rolled back and ended keeps its name, since a release may follow. */
  protected readonly savepoints: { readonly name: string; savepoint?: Savepoint }[] = [];
  /** A real connection, once this one has left the handler's transaction for good. */
  private own?: Promise<PoolClient>;
  private isReleased = false;

  constructor(readonly lender: Lender) {}

  /** Whether the ORM takes this connection to be in a transaction. If not, a statement may fail without aborting one. */
  protected abstract get inTransaction(): boolean;

  /** Whether the caller's next statement belongs on a real connection instead. */
  protected abstract mustLeave(): boolean;

  /** Does what the statement means on this connection. Undefined sends it like any other. */
  protected abstract beginOrEnd(control: TransactionControl, text: string): Promise<QueryResult> | undefined;

  readonly query = (query: Query, ...rest: unknown[]): unknown => {
    const leaves = this.own !== undefined || this.mustLeave();
    if (!isStream(query)) {
      const values = rest.find(Array.isArray);
      return reply(leaves ? this.sendOutside(query, values) : this.send(query, values), rest);
    }
    if (!leaves) this.lender.guard.submit(this, query, rest, !this.inTransaction);
    else {
      this.leave().then(
        (client) => (client.query as (...args: unknown[]) => unknown)(query, ...rest),
        (error: unknown) => refuseStream(query, error),
      );
    }
    return query;
  };

  readonly release = (error?: Error | boolean): void => {
    if (this.isReleased) return;
    this.isReleased = true;
    this.own?.then((client) => client.release(error)).catch(ignore);
    this.released();
  };

  protected released(): void {}

  protected async sendOutside(query: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return (await this.leave()).query(query, values);
  }

  private leave(): Promise<PoolClient> {
    if (this.isReleased) return Promise.reject(new Error('This connection has been released.'));
    return (this.own ??= this.lender.connect());
  }

  private send(query: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    const text = textOf(query);
    const control = transactionControlOf(text);
    const handled = control && ('name' in control ? this.onSavepoint(control) : this.beginOrEnd(control, text));
    return handled ?? this.emit(text) ?? this.lender.guard.query(this, query, values, !this.inTransaction);
  }

  private emit(text: string): Promise<QueryResult> | undefined {
    const emit = emitMarkedBy(text);
    if (!emit) return undefined;
    const { guard, owner } = this.lender;
    return new Promise((resolve) => {
      guard.assertAccepts(this, emit.events[0]?.definition.type ?? 'an event');
      guard.wrote(this);
      owner.add(emit.events);
      emit.joined = true;
      resolve(emptyResult('SELECT'));
    });
  }

  private onSavepoint({ kind, name }: Extract<TransactionControl, { name: string }>): Promise<QueryResult> | undefined {
    if (!this.inTransaction) return undefined;
    if (kind === 'savepoint') return this.makeSavepoint(name).then(() => emptyResult('SAVEPOINT'));
    const at = this.savepoints.findLastIndex((one) => one.name === name);
    if (at < 0) return undefined; // Postgres knows what to say.
    return kind === 'release' ? this.releaseSavepoint(at) : this.rollBackTo(at);
  }

  private async makeSavepoint(name: string): Promise<void> {
    const { guard, nestedSavepoints } = this.lender;
    this.savepoints.push({ name, savepoint: await guard.begin(this, nestedSavepoints?.test(name) ?? false) });
  }

  private async releaseSavepoint(at: number): Promise<QueryResult> {
    // Taken off at once: an ORM that overlaps nested transactions gives them one name, and releases that twice.
    const released = this.savepoints.splice(at);
    try {
      if (released[0]?.savepoint) await this.lender.guard.release(released[0].savepoint);
    } catch (error) {
      this.savepoints.push(...released); // For the rollback that follows.
      throw error;
    }
    return emptyResult('RELEASE');
  }

  /** In SQL the savepoint stays, and may be used again. To an ORM its nested transaction is over. */
  private async rollBackTo(at: number): Promise<QueryResult> {
    const [{ name, savepoint }] = this.savepoints.splice(at) as [(typeof this.savepoints)[number]];
    if (savepoint) await this.lender.guard.rollBack(savepoint);
    if (savepoint?.nested === false) await this.makeSavepoint(name);
    else this.savepoints.push({ name });
    return emptyResult('ROLLBACK');
  }
}

const LISTEN = new Set<unknown>(['on', 'once', 'addListener']);

/** Whatever else a `pg` client has, such as `escapeLiteral`, is the real connection's. */
const AS_CLIENT: ProxyHandler<LentConnection> = {
  get(lent, key, client): unknown {
    if (key === 'query' || key === 'release') return lent[key];
    if (key === 'end') return () => Promise.resolve();
    const { connection } = lent.lender;
    if (!LISTEN.has(key)) return Reflect.get(connection, key);
    // ORMs listen for errors only to keep the process alive, which is done already. Hundreds would look like a leak.
    return (event: string, listener: () => void): unknown => {
      if (event !== 'error') connection[key as 'on'](event as 'end', listener);
      return client;
    };
  },
  set: ({ lender }, key, value) => key === 'release' || Reflect.set(lender.connection, key, value),
  has: ({ lender }, key) => key in lender.connection,
  getPrototypeOf: ({ lender }) => Reflect.getPrototypeOf(lender.connection),
};

function ignore(): void {}
