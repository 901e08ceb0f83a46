import type { InjectionToken } from '@nestjs/common';
import type { Pool } from 'pg';
import type { DatabaseAdapter } from 'quadrille';
import { type Sequelize, Transaction } from 'sequelize';

/** Sequelize's own pool is no `pg.Pool`, so the application provides one beside it. */
export interface Database {
  readonly sequelize: Sequelize;
  readonly pool: Pool;
}

/** `tx.manager` is a Sequelize 6 `Transaction`, which each query takes as its `transaction` option. */
export function sequelize(token: InjectionToken): DatabaseAdapter<Database, Transaction> {
  return {
    token,
    async transaction({ sequelize, pool }, work) {
      const connection = await pool.connect();
      const transaction = Object.assign(new Transaction(sequelize, {}), { connection });
      try {
        await connection.query('BEGIN');
        const result = await work(transaction);
        await connection.query('COMMIT');
        return result;
      } catch (error) {
        await connection.query('ROLLBACK');
        throw error;
      } finally {
        Object.assign(transaction, { finished: 'commit' }); // Sequelize then refuses it.
        connection.release();
      }
    },
    execute: (transaction, sql) => (transaction as Transaction & Database).sequelize.query(sql, { transaction }),
  };
}
