import type { RepairStore } from '../../../ports/repair-store.js';
import { itemsOfReplay } from '../../sql/repairs.js';
import type { Database } from '../database.js';
import { ERRNO, errnoOf } from '../faults.js';
import { type Fragment, sql } from '../fragment.js';
import { insertJobs } from '../jobs/write.js';
import { schemaVersion } from '../migrate.js';
import { correctDeadLetter, discardDeadLetters, discardRefusedEvent, retryDeadLetters } from './dead-letters.js';
import { archiveChanges, erase, holdingsOf } from './erase.js';
import { itemsOfRepair, itemsOfSagas, jobsOf, listRepairs, unsettledSagas } from './read.js';
import { record, updateItems } from './record.js';
import { fire, request, withdraw } from './requests.js';

/** `database` stays the caller's to close. */
export function mysqlRepairStore(database: Database): RepairStore {
  const commit = (statements: Fragment[]): Promise<void> =>
    database.transaction(async (db) => void (await db.run(statements)));
  return {
    hasRecord: async () => (await schemaVersion(database)) > 0,
    retryDeadLetters: (...given) => retryDeadLetters(database, ...given),
    discardDeadLetters: (...given) => discardDeadLetters(database, ...given),
    correctDeadLetter: (...given) => correctDeadLetter(database, ...given),
    discardRefusedEvent: (...given) => discardRefusedEvent(database, ...given),
    request: (...given) => request(database, ...given),
    replay: (jobs, repair) => commit([...insertJobs(jobs), ...record(repair, itemsOfReplay(jobs))]),
    withdraw: (...given) => withdraw(database, ...given),
    fire: (...given) => fire(database, ...given),
    settle: (sagaIds, items, repair) =>
      commit([
        ...updateItems(items, sql`unsettled = FALSE`),
        ...record(
          repair,
          sagaIds.map((sagaId) => ({ sagaId, state: 'done' })),
        ),
      ]),
    erase: (...given) => erase(database, ...given),
    jobsOf: (sagaIds) => jobsOf(database, sagaIds),
    holdingsOf: (sagaIds) => database.snapshot((db) => holdingsOf(db, sagaIds)),
    list: (query, limit) => ifRecorded(listRepairs(database, query, limit)),
    itemsOfRepair: (id) => ifRecorded(itemsOfRepair(database, id)),
    itemsOfSagas: (sagaIds) => ifRecorded(itemsOfSagas(database, sagaIds)),
    unsettledSagas: () => ifRecorded(unsettledSagas(database)),
    archiveChanges: (since) => ifRecorded(archiveChanges(database, since)),
    markDone: (seqs) => commit(updateItems(seqs, sql`state = 'done'`)),
  };
}

/** A service that has never started has no repairs. */
function ifRecorded<Row>(reading: Promise<Row[]>): Promise<Row[]> {
  return reading.catch((error: unknown) => {
    if (errnoOf(error) === ERRNO.noSuchTable) return [];
    throw error;
  });
}
