import type { TwoPhaseStore } from '../../../ports/two-phase-store.js';
import type { MysqlStore } from '../store.js';
import {
  assertEnabled,
  branchesInDoubt,
  committedBranches,
  durabilityWarnings,
  finish,
  preparedBranches,
  pruneBranches,
  xidOf,
} from './branches.js';
import { confirm, pruneDecisions, resolve, unconfirmed } from './decisions.js';

export function mysqlTwoPhase({ sagas, database }: MysqlStore): TwoPhaseStore {
  return {
    warnings: () => durabilityWarnings(database),
    branches: {
      assertEnabled: () => assertEnabled(database),
      open: (branch, timeout) => sagas.open(timeout, xidOf(branch, database.tables)),
      prepared: () => preparedBranches(database),
      inDoubt: () => branchesInDoubt(database),
      finish: (branch, outcome) => finish(database, branch, outcome),
      committed: (ids) => committedBranches(database, ids),
      prune: (age) => pruneBranches(database, age),
    },
    decisions: {
      open: (timeout) => sagas.open(timeout),
      resolve: (id) => resolve(database, id),
      unconfirmed: (age) => unconfirmed(database, age),
      confirm: (ids) => confirm(database, ids),
      prune: (age) => pruneDecisions(database, age),
    },
  };
}
