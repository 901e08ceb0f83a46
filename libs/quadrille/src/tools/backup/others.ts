import type { Pool } from 'pg';
import { assertName } from '../../model/names.js';
import { type Databases, openSystem, type System } from '../admin/system.js';

/** Lends the pools of the services' databases together with those of databases that belong to no service. */
export async function withOthers<T>(
  system: System,
  databases: Databases,
  use: (pools: Map<string, Pool>) => Promise<T>,
): Promise<T> {
  const names = [...system.services, ...Object.keys(databases)];
  for (const [at, name] of names.entries()) {
    assertName("A database's name", name);
    if (names.indexOf(name) < at) throw new Error(`${name} is both a service and one of the other databases.`);
  }
  const others = openSystem({ databases });
  return use(new Map([...system.pools, ...others.pools])).finally(() => others.close());
}
