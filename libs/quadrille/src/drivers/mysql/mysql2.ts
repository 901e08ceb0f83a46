import { createRequire } from 'node:module';
import type * as Mysql2 from 'mysql2';

export type { Pool, PoolConnection as Connection } from 'mysql2';

type Package = Pick<typeof Mysql2, 'createPool'> & Record<'Pool' | 'Connection', { prototype: object }>;

let known: Package | undefined;

/** For a bundle, in which the package cannot be looked up. `quadrille/mysql` calls it. */
export function useMysql2(mysql2: unknown): void {
  known = mysql2 as Package;
}

/** It is loaded by name at run time, so that neither a project nor a bundle on Postgres needs it. */
export function findMysql2(): Package | undefined {
  try {
    return (known ??= createRequire(import.meta.url)('mysql2') as Package);
  } catch {
    return undefined;
  }
}

export function requireMysql2(): Package {
  const found = findMysql2();
  if (found) return found;
  throw new Error(
    `MySQL needs the package mysql2. Run "npm install mysql2", and in a bundle, import 'quadrille/mysql'.`,
  );
}
