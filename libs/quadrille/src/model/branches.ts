import { counted, duration, listed } from '../util/wording.js';
import type { BranchesInDoubt } from './admin-records.js';

/** One database's part of an atomic transaction. */
export interface BranchId {
  /** The transaction's: a version 7 UUID. */
  readonly id: string;
  /** The service that decides it. */
  readonly initiator: string;
}

export interface PreparedBranch extends BranchId {
  /** In milliseconds. On MySQL it counts from the transaction's start, by the initiator's clock. */
  readonly age: number;
}

/** MySQL's name for a branch has room for no more. */
export const MAX_INITIATOR_LENGTH = 64;

/** The source under which a branch's id is in the inbox, if it has committed. */
export const INBOX_SOURCE = '(atomic)';

/** A branch that has been prepared for this many milliseconds is worth telling someone of. */
export const IN_DOUBT_AFTER = 3000;

/** Worded to follow "customers has ". */
export function describeDoubt({ branches, tables, waiting }: BranchesInDoubt): string {
  const { id, age } = branches[0]!;
  const what =
    branches.length === 1 ? `1 branch in doubt (${id})` : `${branches.length} branches in doubt (first ${id})`;
  const initiators = listed(branches.map(({ initiator }) => initiator));
  const blocked =
    tables === null
      ? 'This user may not see what is locked.'
      : `Locked: ${tables.length > 0 ? `rows of ${listed(tables)}` : 'nothing'}, with ${counted(waiting ?? 0, 'statement')} waiting.`;
  return `${what}, waiting ${duration(age)} for ${initiators} to commit or roll back. ${blocked}`;
}
