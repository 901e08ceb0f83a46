import type { BranchId } from '../../../model/branches.js';
import type { TwoPhaseStore } from '../../../ports/two-phase-store.js';
import { schemaOf } from '../schema.js';
import type { PostgresStore } from '../store.js';
import {
  assertEnabled,
  branchesInDoubt,
  committedBranches,
  finish,
  gidOf,
  preparedBranches,
  pruneBranches,
} from './branches.js';
import { confirm, pruneDecisions, resolve, unconfirmed } from './decisions.js';

export async function postgresTwoPhase({ sagas, sql, pool }: PostgresStore, timeout: number): Promise<TwoPhaseStore> {
  const schema = schemaOf(pool);
  const [database] = await sql<{ oid: string }>('SELECT oid::text FROM pg_database WHERE datname = current_database()');
  const nameOf = (branch: BranchId): string => gidOf(branch, schema, database!.oid);
  return {
    // PREPARE always waits for the disk, and a decision sees to that itself.
    warnings: () => Promise.resolve([]),
    branches: {
      assertEnabled: () => assertEnabled(sql),
      open: (branch, timeout) => sagas.open(timeout, nameOf(branch)),
      prepared: () => preparedBranches(sql, schema),
      inDoubt: () => branchesInDoubt(sql, schema),
      finish: (branch, outcome) => finish(pool, timeout, nameOf(branch), outcome),
      committed: (ids) => committedBranches(sql, ids),
      prune: (age) => pruneBranches(sql, age),
    },
    decisions: {
      open: (timeout) => sagas.open(timeout),
      resolve: (id) => resolve(sql, schema, id),
      unconfirmed: (age) => unconfirmed(sql, age),
      confirm: (ids) => confirm(sql, ids),
      prune: (age) => pruneDecisions(sql, age),
    },
  };
}
