import type { AdminStore } from '../../../ports/admin-store.js';
import type { Database } from '../database.js';
import { sql } from '../fragment.js';
import { branchesInDoubt, preparedBranches, unlessDenied } from '../two-phase/branches.js';
import { unfinishedCommits } from '../two-phase/decisions.js';
import { findDeadLetterIds, listDeadLetters, readDeadLetter, readFailureGroups } from './dead-letters.js';
import { busyShards, endPauses, extendPause, startPause } from './pauses.js';
import { listRefusedEvents, readRefusedEvent } from './refused-events.js';
import { findTroubledSagas, readKeptMessages, readSagaRows } from './saga-rows.js';
import { findRegistration, readRegistration, readStatus } from './status.js';

/** `database` stays the caller's to close. */
export function mysqlAdminStore(database: Database): AdminStore {
  return {
    assertReachable: async () => void (await database.run([sql`SELECT 1 FROM quadrille.jobs LIMIT 0`])),
    findRegistration: (...given) => findRegistration(database, ...given),
    registration: (...given) => readRegistration(database, ...given),
    status: async (...given) => ({
      ...(await readStatus(database, ...given)),
      inDoubt: await unlessDenied(branchesInDoubt(database)),
    }),
    listDeadLetters: (...given) => database.snapshot((db) => listDeadLetters(db, ...given)),
    findDeadLetterIds: (...given) => findDeadLetterIds(database, ...given),
    readDeadLetter: (...given) => database.snapshot((db) => readDeadLetter(db, ...given)),
    failureGroups: () => readFailureGroups(database),
    listRefusedEvents: () => listRefusedEvents(database),
    readRefusedEvent: (...given) => readRefusedEvent(database, ...given),
    startPause: (...given) => startPause(database, ...given),
    extendPause: (...given) => extendPause(database, ...given),
    endPauses: (...given) => endPauses(database, ...given),
    busyShards: (...given) => busyShards(database, ...given),
    preparedBranches: async () => (await unlessDenied(preparedBranches(database))) ?? [],
    unfinishedCommits: () => unfinishedCommits(database),
    sagaRows: (...given) => database.snapshot((db) => readSagaRows(db, ...given)),
    keptMessages: (...given) => readKeptMessages(database, ...given),
    troubledSagas: (...given) => findTroubledSagas(database, ...given),
  };
}
