import { type FactoryProvider, Inject, type InjectionToken } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { typeormAdapter } from '../drivers/orm/typeorm.js';
import type { DatabaseAdapter } from '../ports/database-adapter.js';

export const DATABASE = Symbol('quadrille.database');

/** The application's ORM, with its adapter. */
export interface Database {
  readonly adapter: DatabaseAdapter;
  readonly orm: unknown;
}

export function databaseProvider({
  database,
  dataSource,
}: {
  database?: DatabaseAdapter;
  dataSource?: InjectionToken;
}): FactoryProvider<Database> {
  if (database !== undefined) {
    if (dataSource !== undefined)
      throw new TypeError('QuadrilleModule has both "database" and "dataSource". Keep one.');
    assertAdapter(database, `QuadrilleModule's "database"`);
  }
  const adapter = database ?? (dataSource === undefined ? undefined : typeormAdapter(dataSource));
  if (adapter) {
    // Optional, because Nest's own message would not say where to import it.
    const inject = [{ token: adapter.token, optional: true }];
    return {
      provide: DATABASE,
      inject,
      useFactory: (orm: unknown) => ({ adapter, orm: orm ?? notFound(adapter.token) }),
    };
  }
  return { provide: DATABASE, inject: [ModulesContainer, ModuleRef], useFactory: defaultDataSource };
}

function notFound(token: InjectionToken): never {
  throw new Error(
    `QuadrilleModule cannot find ${typeof token === 'function' ? `the class ${token.name}` : String(token)}, its database. ` +
      'Give it the token that you inject the ORM by, export that from its module, and list the module in "imports".',
  );
}

export function assertAdapter(database: unknown, what: string): void {
  const { token, transaction, execute } = Object(database) as Record<keyof DatabaseAdapter, unknown>;
  if (typeof transaction !== 'function' || typeof execute !== 'function' || !('token' in Object(database))) {
    throw new TypeError(`${what} must be an adapter, such as prisma(PrismaService) from quadrille/prisma.`);
  }
  if (!token) {
    throw new TypeError(`${what} has no injection token. If you gave it one, look for an import cycle.`);
  }
}

/** TypeORM is optional and cannot be imported here, so its `DataSource` class is looked for among the providers' tokens. */
async function defaultDataSource(modules: ModulesContainer, module: ModuleRef): Promise<Database> {
  const token = [...modules.values()].flatMap(({ providers }) => [...providers.keys()]).find(isDataSourceClass);
  if (!token) {
    throw new Error(
      `QuadrilleModule has no "database", and no module provides TypeORM's DataSource. Import TypeOrmModule, or name ` +
        'your ORM, as in "database: prisma(PrismaService)", with an adapter from quadrille/prisma, /drizzle, /kysely or /pg.',
    );
  }
  // Unlike `get`, `create` waits until the data source has connected.
  class QuadrilleDatabase {
    constructor(@Inject(token) readonly orm: unknown) {}
  }
  return { adapter: typeormAdapter(token), orm: (await module.create(QuadrilleDatabase)).orm };
}

function isDataSourceClass(token: InjectionToken): boolean {
  const methods = ['initialize', 'createQueryRunner', 'createEntityManager'];
  return (
    typeof token === 'function' && methods.every((method) => Object.hasOwn(Object(token.prototype) as object, method))
  );
}
