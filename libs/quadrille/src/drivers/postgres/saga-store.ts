import type { ClientBase } from 'pg';
import type { NewEvent } from '../../model/events/write.js';
import type { StateRow } from '../../model/saga-state.js';
import type { SagaStore } from '../../ports/saga-store.js';
import { describe } from '../../util/errors.js';
import { type PendingEmit, sendMarker } from '../lending/emit-marker.js';
import { Outage } from '../sql/outage.js';
import { append } from './outbox/append.js';
import { canPipeline } from './pipeline.js';
import { peekState } from './sagas/state.js';
import { connect, sendOn, sendPreparedOn, type Sql } from './sql.js';
import { afterCommit, isInTransaction } from './transaction/transaction-status.js';
import { PostgresTransaction, type TransactionContext } from './transaction/transaction.js';

export class PostgresSagaStore implements SagaStore {
  /** `sql` is on the store's own pool. */
  constructor(
    private readonly context: TransactionContext,
    private readonly sql: Sql,
  ) {}

  peekState(name: string, sagaIds: readonly string[], item?: string): Promise<StateRow[]> {
    return peekState(this.sql, name, sagaIds, item);
  }

  async open(timeout: number, gid?: string): Promise<PostgresTransaction> {
    const { context } = this;
    try {
      return new PostgresTransaction(context, await connect(context.application.pools[0], timeout), timeout, gid);
    } catch (error) {
      throw new Outage(describe(error), { cause: error });
    }
  }

  async emit(client: unknown, events: readonly NewEvent[], committed: () => void): Promise<boolean> {
    const { application, schema, prepare } = this.context;
    const writeTo = async (connection: ClientBase): Promise<boolean> => {
      if (!isInTransaction(connection)) return false;
      afterCommit(connection, committed);
      // If the application deallocates a prepared statement, its transaction fails. So this too waits to be asked.
      const send = prepare && canPipeline(connection) ? sendPreparedOn : sendOn;
      await append((text, values) => send(connection, text, values, schema), events);
      return true;
    };
    const emit: PendingEmit<ClientBase> = { dialect: 'postgres', events, writeTo };
    await sendMarker(emit, (sql) => application.adapter.execute(client, sql));
    if (emit.joined !== undefined) return emit.joined;
    throw new Error('Cannot emit through this client: it does not use the copy of "pg" that the service does.');
  }
}
