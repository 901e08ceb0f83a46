import type { Outcome } from '../ports/two-phase-store.js';

/** Somewhere that holds an initiator's branches: another service, or another of its own databases. */
export interface Resource {
  /** The ids of those that are prepared. */
  prepared(initiator: string): Promise<string[]>;
  /** It can be repeated. Resolves to the ids that were to commit, and are not known to have. */
  finish(initiator: string, ids: readonly string[], outcome: Outcome): Promise<string[]>;
}
