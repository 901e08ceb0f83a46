import { Global, Inject, Logger, Module, type OnApplicationShutdown } from '@nestjs/common';
import { drizzle, type NodePgDatabase } from 'drizzle-orm/node-postgres';
import pg from 'pg';

export const DATABASE = Symbol('DATABASE');
export type Database = NodePgDatabase & { $client: pg.Pool };
export type Transaction = Parameters<Parameters<Database['transaction']>[0]>[0];

function connect(): Database {
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
  pool.on('error', (error) => Logger.warn(error.message)); // Unheard, a lost connection would end the process.
  return drizzle({ client: pool });
}

@Global()
@Module({ providers: [{ provide: DATABASE, useFactory: connect }], exports: [DATABASE] })
export class DrizzleModule implements OnApplicationShutdown {
  constructor(@Inject(DATABASE) private readonly database: Database) {}

  // Not in onModuleDestroy, when steps may still be running.
  async onApplicationShutdown(): Promise<void> {
    await this.database.$client.end();
  }
}
