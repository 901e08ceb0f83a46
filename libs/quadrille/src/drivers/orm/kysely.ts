import type { InjectionToken } from '@nestjs/common';
import { CompiledQuery, type Kysely } from 'kysely';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';

/**
 * For a `Kysely` with `PostgresDialect` or `MysqlDialect`. `tx.manager` is a `ControlledTransaction`: a `Transaction` that
 * has savepoints.
 */
export function kysely(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<Kysely<unknown>, Kysely<unknown>> = {
    token,
    async transaction(db, work) {
      const trx = await db.startTransaction().execute();
      try {
        const result = await work(trx);
        await trx.commit().execute();
        return result;
      } catch (error) {
        if (!trx.isCommitted && !trx.isRolledBack) await trx.rollback().execute();
        throw error;
      }
    },
    execute: (trx, sql) => trx.executeQuery(CompiledQuery.raw(sql)),
  };
  return adapter;
}
