import type { SagaStore } from '../../ports/saga-store.js';
import { describe } from '../../util/errors.js';
import { type PendingEmit, sendMarker } from '../lending/emit-marker.js';
import { Outage } from '../sql/outage.js';
import { peekState } from './batches/state.js';
import { takeWithin } from './connections.js';
import type { Fragment } from './fragment.js';
import type { Connection } from './mysql2.js';
import { emitOn } from './transaction/emit.js';
import { MysqlTransaction, type TransactionContext } from './transaction/transaction.js';

export interface MysqlSagaStore extends SagaStore {
  open(timeout: number, branch?: Fragment): Promise<MysqlTransaction>;
}

export function sagaStore(context: TransactionContext): MysqlSagaStore {
  const { application, database } = context;
  return {
    peekState: (...args) => peekState(database, ...args),

    async open(timeout, branch): Promise<MysqlTransaction> {
      try {
        return new MysqlTransaction(context, await takeWithin(timeout, application.pools[0]), timeout, branch);
      } catch (error) {
        throw new Outage(describe(error), { cause: error });
      }
    },

    async emit(client, events, committed): Promise<boolean> {
      const emit: PendingEmit<Connection> = {
        dialect: 'mysql',
        events,
        writeTo: (connection) => emitOn(connection, database.tables, events, committed),
      };
      await sendMarker(emit, (sql) => application.adapter.execute(client, sql));
      if (emit.joined !== undefined) return emit.joined;
      throw new Error('Cannot emit through this client: it does not use the copy of "mysql2" that the service does.');
    },
  };
}
