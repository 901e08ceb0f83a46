import type { InjectionToken } from '@nestjs/common';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import { batchByHandler } from './prisma-batching.js';

interface Prisma {
  $transaction<T>(work: (tx: Prisma) => Promise<T>, options: { timeout: number; maxWait: number }): Promise<T>;
  $executeRawUnsafe(sql: string): PromiseLike<unknown>;
}

/** Prisma would end a transaction after 5 s. Here `steps.timeout` does that. */
const NO_LIMIT = { timeout: 2 ** 30, maxWait: 2 ** 30 };

/**
 * For a `PrismaClient`, extended or not, on `@prisma/adapter-pg` or on `asMariadbPool` from `quadrille/mysql`.
 * `tx.manager` is a `Prisma.TransactionClient`.
 */
export function prisma(token: InjectionToken): DatabaseAdapter {
  const adapter: DatabaseAdapter<Prisma, Prisma> = {
    token,
    transaction(client, work) {
      batchByHandler(client);
      return client.$transaction(work, NO_LIMIT);
    },
    execute: async (tx, sql) => tx.$executeRawUnsafe(sql),
    nestedSavepoints: /^prisma_sp_\d+$/,
  };
  return adapter;
}
