import type { Pool } from 'pg';
import type { RepairStore } from '../../../ports/repair-store.js';
import { discardRefusedEvent } from '../admin/refused-events.js';
import { inTransaction, sqlOnPool } from '../sql.js';
import { TIMEOUT } from './change-jobs.js';
import { correctDeadLetter, discardDeadLetters, retryDeadLetters } from './dead-letters.js';
import { archiveChanges, erase, holdingsOf, markDone } from './erase.js';
import { itemsOfRepair, itemsOfSagas, jobsOf, listRepairs, unsettledSagas } from './read.js';
import { hasRecord, record } from './record.js';
import { fire, replay, request, withdraw } from './requests.js';

/** `pool` is from `inSchema`, if the service has a schema of its own. It stays the caller's to end. */
export function postgresRepairStore(pool: Pool): RepairStore {
  const sql = sqlOnPool(pool, TIMEOUT);
  const ifRecorded = async <Row>(read: () => Promise<Row[]>): Promise<Row[]> => ((await hasRecord(sql)) ? read() : []);
  return {
    hasRecord: () => hasRecord(sql),
    retryDeadLetters: (...given) => retryDeadLetters(pool, ...given),
    discardDeadLetters: (...given) => discardDeadLetters(pool, ...given),
    correctDeadLetter: (...given) => correctDeadLetter(pool, ...given),
    discardRefusedEvent: (id, repair) =>
      inTransaction(pool, TIMEOUT, async (sql) => {
        const event = await discardRefusedEvent(sql, id);
        if (event && (await hasRecord(sql))) {
          await record(sql, repair, [{ sagaId: event.key, subject: event.type, state: 'done', unsettled: true }]);
        }
        return event !== undefined;
      }),
    request: (...given) => request(pool, ...given),
    replay: (...given) => replay(pool, ...given),
    withdraw: async (...given) => ((await hasRecord(sql)) ? withdraw(pool, ...given) : 0),
    fire: (...given) => fire(pool, ...given),
    settle: (sagaIds, items, repair) =>
      inTransaction(pool, TIMEOUT, async (sql) => {
        await sql('UPDATE quadrille.repair_items SET unsettled = false WHERE seq = ANY ($1)', [items]);
        const settled = sagaIds.map((sagaId) => ({ sagaId, state: 'done' as const }));
        await record(sql, repair, settled);
      }),
    erase: (...given) => erase(pool, ...given),
    jobsOf: (sagaIds) => jobsOf(sql, sagaIds),
    holdingsOf: (sagaIds) => holdingsOf(sql, sagaIds),
    list: (query, limit) => ifRecorded(() => listRepairs(sql, query, limit)),
    itemsOfRepair: (id) => ifRecorded(() => itemsOfRepair(sql, id)),
    itemsOfSagas: (sagaIds) => ifRecorded(() => itemsOfSagas(sql, sagaIds)),
    unsettledSagas: () => ifRecorded(() => unsettledSagas(sql)),
    archiveChanges: (since) => ifRecorded(() => archiveChanges(sql, since)),
    markDone: (seqs) => markDone(sql, seqs),
  };
}
