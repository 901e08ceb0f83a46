import type { AdminStore } from '../../../ports/admin-store.js';
import type { Database } from '../database.js';
import { sql } from '../fragment.js';
import type { Sql } from '../sql.js';
import { branchesInDoubt, preparedBranches, unlessDenied } from '../two-phase/branches.js';
import { unfinishedCommits } from '../two-phase/decisions.js';
import { findDeadLetterIds, listDeadLetters, readDeadLetter, readFailureGroups } from './dead-letters.js';
import { busyShards, endPauses, extendPause, startPause } from './pauses.js';
import { listRefusedEvents, readRefusedEvent } from './refused-events.js';
import { findTroubledSagas, readKeptMessages, readSagaRows } from './saga-rows.js';
import { findRegistration, readRegistration, readStatus } from './status.js';

/** `database` stays the caller's to close. */
export function mysqlAdminStore(database: Database): AdminStore {
  // On a lent connection, which a refusal that is caught there does not close.
  const ifPermitted = <T>(read: (db: Sql) => Promise<T>): Promise<T | undefined> =>
    database.locking((db) => unlessDenied(read(db)));
  return {
    assertReachable: async () => void (await database.run([sql`SELECT 1 FROM quadrille.jobs LIMIT 0`])),
    findRegistration: (...given) => findRegistration(database, ...given),
    registration: (...given) => readRegistration(database, ...given),
    status: async (...given) => ({
      ...(await readStatus(database, ...given)),
      inDoubt: await ifPermitted(branchesInDoubt),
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
    preparedBranches: async () => (await ifPermitted(preparedBranches)) ?? [],
    unfinishedCommits: () => unfinishedCommits(database),
    sagaRows: (...given) => database.snapshot((db) => readSagaRows(db, ...given)),
    keptMessages: (...given) => readKeptMessages(database, ...given),
    troubledSagas: (...given) => findTroubledSagas(database, ...given),
  };
}
