// Each ORM, set up as its users would.
import { createRequire } from 'node:module';
import { PrismaPg } from '@prisma/adapter-pg';
import { drizzle as connectDrizzle } from 'drizzle-orm/node-postgres';
import { pgTable, serial, text } from 'drizzle-orm/pg-core';
import { Kysely, PostgresDialect } from 'kysely';
import postgres from 'pg';
import { drizzle } from 'quadrille/drizzle';
import { kysely } from 'quadrille/kysely';
import { pg } from 'quadrille/pg';
import { prisma } from 'quadrille/prisma';
import type { adapterTests } from 'quadrille/testing';
import { typeorm } from 'quadrille/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { generatePrismaClient } from '#stack';

export const ORM = Symbol('orm');

export const poolFor = (connectionString: string) => new postgres.Pool({ connectionString });

export const PRISMA_MODELS = `model Note {
  seq  Int     @id @default(autoincrement())
  key  String?
  what String?

  @@map("notes")
}`;
export const { PrismaClient } = createRequire(import.meta.url)(generatePrismaClient(PRISMA_MODELS));

export const notes = pgTable('notes', { seq: serial().primaryKey(), key: text(), what: text() });

export const Note = new EntitySchema({
  name: 'notes',
  columns: { seq: { type: 'int', primary: true, generated: true }, key: { type: 'text' }, what: { type: 'text' } },
});

let savepoints = 0;

export const ORMS: Record<string, Parameters<typeof adapterTests<any, any>>[0]> = {
  TypeORM: {
    adapter: typeorm(ORM),
    open: (url) => new DataSource({ type: 'postgres', url, entities: [Note] }).initialize(),
    close: (dataSource) => dataSource.destroy(),
    insert: (manager, note) => manager.save(Note, note),
    nest: (manager, work) => manager.transaction(work),
    root: (dataSource) => dataSource.manager,
  },
  Prisma: {
    adapter: prisma(ORM),
    open: (connectionString) => new PrismaClient({ adapter: new PrismaPg({ connectionString }) }),
    close: (client) => client.$disconnect(),
    insert: (tx, data) => tx.note.create({ data }),
    nest: (tx, work) => tx.$transaction(work),
    root: (client) => client,
  },
  Drizzle: {
    adapter: drizzle(ORM),
    open: (url) => connectDrizzle(poolFor(url), { schema: { notes } }),
    close: (db) => db.$client.end(),
    insert: (tx, note) => tx.insert(notes).values(note),
    nest: (tx, work) => tx.transaction(work),
    root: (db) => db,
  },
  Kysely: {
    adapter: kysely(ORM),
    open: (url) => new Kysely({ dialect: new PostgresDialect({ pool: poolFor(url) }) }),
    close: (db) => db.destroy(),
    insert: (trx, note) => trx.insertInto('notes').values(note).execute(),
    async nest(trx, work) {
      const name = `nested_${savepoints++}`;
      const nested = await trx.savepoint(name).execute();
      await work(nested).catch(async (error) => {
        await nested.rollbackToSavepoint(name).execute();
        throw error;
      });
      await nested.releaseSavepoint(name).execute();
    },
    root: (db) => db,
  },
  pg: {
    adapter: pg(ORM),
    open: poolFor,
    close: (pool) => pool.end(),
    insert: (client, { key, what }) => client.query('INSERT INTO notes (key, what) VALUES ($1, $2)', [key, what]),
    async nest(client, work) {
      await client.query('SAVEPOINT nested');
      await work(client).catch(async (error) => {
        await client.query('ROLLBACK TO nested');
        await client.query('RELEASE nested');
        throw error;
      });
      await client.query('RELEASE nested');
    },
    root: (pool) => pool,
  },
};
