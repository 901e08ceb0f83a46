import type { InjectionToken } from '@nestjs/common';
import { DataSource } from 'typeorm';
import type { DatabaseAdapter } from '../../ports/database-adapter.js';
import { typeormAdapter } from './typeorm.js';

/** For a `DataSource` of type `postgres` or `mysql`. `tx.manager` is an `EntityManager`. A module with no `database` uses this. */
export function typeorm(token: InjectionToken = DataSource): DatabaseAdapter {
  return typeormAdapter(token);
}
