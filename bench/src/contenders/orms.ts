import { createRequire } from 'node:module';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import type { Kysely } from 'kysely';
import postgres, { type PoolClient } from 'pg';
import type { DatabaseAdapter } from 'quadrille';
import { generatePrismaClient } from '#stack';
import { type Payload, WRITE } from '../harness/workload.js';

export const ORM = Symbol('orm');

export interface Orm {
  readonly adapter: DatabaseAdapter;
  readonly instance: unknown;
  /** The statement that the step on TypeORM sends, so that no ORM pays for a query builder which another does not use. */
  write(client: never, data: Payload): PromiseLike<unknown>;
}

interface Prisma {
  $executeRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown>;
}

/** Each loads only its own ORM. */
export const ORMS = {
  async Prisma(connectionString: string): Promise<Orm> {
    const [{ prisma }, { PrismaPg }] = await Promise.all([import('quadrille/prisma'), import('@prisma/adapter-pg')]);
    const { PrismaClient } = createRequire(import.meta.url)(generatePrismaClient('')) as {
      PrismaClient: new (options: object) => Prisma;
    };
    return {
      adapter: prisma(ORM),
      instance: new PrismaClient({ adapter: new PrismaPg({ connectionString }) }),
      write: (tx: Prisma, { key, n, sentAt }) => tx.$executeRawUnsafe(WRITE, key, n, sentAt),
    };
  },

  async Drizzle(connectionString: string): Promise<Orm> {
    const [{ drizzle }, { drizzle: connect }, { sql }] = await Promise.all([
      import('quadrille/drizzle'),
      import('drizzle-orm/node-postgres'),
      import('drizzle-orm'),
    ]);
    return {
      adapter: drizzle(ORM),
      instance: connect(connectionString),
      write: (tx: NodePgDatabase, { key, n, sentAt }) =>
        tx.execute(sql`INSERT INTO writes (key, n, sent_at) VALUES (${key}, ${n}, ${sentAt})`),
    };
  },

  async Kysely(connectionString: string): Promise<Orm> {
    const [{ kysely }, { CompiledQuery, Kysely, PostgresDialect }] = await Promise.all([
      import('quadrille/kysely'),
      import('kysely'),
    ]);
    return {
      adapter: kysely(ORM),
      instance: new Kysely({ dialect: new PostgresDialect({ pool: new postgres.Pool({ connectionString }) }) }),
      write: (trx: Kysely<unknown>, { key, n, sentAt }) => trx.executeQuery(CompiledQuery.raw(WRITE, [key, n, sentAt])),
    };
  },

  async pg(connectionString: string): Promise<Orm> {
    return {
      adapter: (await import('quadrille/pg')).pg(ORM),
      instance: new postgres.Pool({ connectionString }),
      write: (client: PoolClient, { key, n, sentAt }) => client.query(WRITE, [key, n, sentAt]),
    };
  },
};
