// Each ORM on MySQL, set up as its users would.
import { createRequire } from 'node:module';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { int, mysqlTable, text } from 'drizzle-orm/mysql-core';
import { drizzle as connectDrizzle } from 'drizzle-orm/mysql2';
import { Kysely, MysqlDialect } from 'kysely';
import { createPool } from 'mysql2';
import { asMariadbPool, mysql2 } from 'quadrille/mysql';
import { DataSource } from 'typeorm';
import { generatePrismaClient } from '#stack';
import { Note, ORM, ORMS, PRISMA_MODELS } from './orms.js';

export function prismaOn(models: string, url: string) {
  const { PrismaClient } = createRequire(import.meta.url)(generatePrismaClient(models, 'mysql'));
  return new PrismaClient({
    adapter: new PrismaMariaDb(asMariadbPool(createPool(url)), { disposeExternalPool: true }),
  });
}

const notes = mysqlTable('notes', { seq: int().autoincrement().primaryKey(), key: text(), what: text() });

const plain = (options: object): (typeof ORMS)[string] => ({
  dialect: 'mysql',
  adapter: mysql2(ORM),
  open: (uri) => createPool({ uri, ...options }).promise(),
  close: (pool) => pool.end(),
  insert: (connection, { key, what }) =>
    connection.execute('INSERT INTO notes (`key`, what) VALUES (?, ?)', [key, what]),
  async nest(connection, work) {
    await connection.query('SAVEPOINT nested');
    await work(connection).catch(async (error) => {
      await connection.query('ROLLBACK TO nested');
      await connection.query('RELEASE SAVEPOINT nested');
      throw error;
    });
    await connection.query('RELEASE SAVEPOINT nested');
  },
  root: (pool) => pool,
});

export const MYSQL_ORMS: typeof ORMS = {
  TypeORM: {
    ...ORMS.TypeORM!,
    dialect: 'mysql',
    open: (url) => new DataSource({ type: 'mysql', url, entities: [Note] }).initialize(),
  },
  Prisma: { ...ORMS.Prisma!, dialect: 'mysql', open: (url) => prismaOn(PRISMA_MODELS, url) },
  Drizzle: {
    ...ORMS.Drizzle!,
    dialect: 'mysql',
    open: (url) => connectDrizzle(createPool(url).promise(), { schema: { notes }, mode: 'default' }),
    insert: (tx, note) => tx.insert(notes).values(note),
  },
  Kysely: {
    ...ORMS.Kysely!,
    dialect: 'mysql',
    open: (url) => new Kysely({ dialect: new MysqlDialect({ pool: createPool(url) }) }),
  },
  mysql2: plain({}),
  'mysql2 with every option that changes how statements are sent or read': plain({
    multipleStatements: true,
    namedPlaceholders: true,
    nestTables: true,
    rowsAsArray: true,
    bigNumberStrings: true,
    supportBigNumbers: true,
    timezone: '-09:00',
    compress: true,
    typeCast: () => 'nonsense',
  }),
};
