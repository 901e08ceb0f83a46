import type { StateRow } from '../../../model/saga-state.js';
import type { ArchiveItem, Holdings, NewRepair, RepairStore } from '../../../ports/repair-store.js';
import { ARCHIVE, erased, itemsOfErasure, type Kept } from '../../sql/repairs.js';
import { writeState } from '../batches/state.js';
import { type Database, inTransaction } from '../database.js';
import { sql } from '../fragment.js';
import { deleteJobs, seqsOf } from '../jobs/write.js';
import type { Sql } from '../sql.js';
import { lockJobs, withLock } from './change-jobs.js';
import { record, updateItems } from './record.js';

/** The rows of `saga_state` that have an event in them. One that was erased has a null value. */
const HAS_PAYLOAD = sql`LOCATE('"value":"', value) > 0`;

export function holdingsOf(db: Sql, sagaIds: readonly string[]): Promise<Holdings[]> {
  const own = sql`saga_id IN (${sagaIds})`;
  return db.rows(
    sql`SELECT saga_id AS sagaId, SUM(place = 1) AS kept, SUM(place = 2) AS recorded, SUM(place = 3) AS inOutbox FROM (
        SELECT saga_id, 1 AS place FROM quadrille.saga_state WHERE ${own} AND ${HAS_PAYLOAD}
        UNION ALL SELECT saga_id, 2 FROM quadrille.repair_items WHERE ${own} AND messages IS NOT NULL
        UNION ALL SELECT saga_id, 3 FROM quadrille.outbox WHERE ${own}
      ) AS held GROUP BY saga_id`,
  );
}

export function erase(
  database: Database,
  sagaId: string,
  jobs: readonly string[],
  repair: NewRepair,
  archive?: ArchiveItem,
): Promise<boolean> {
  return withLock(database, 'saga', sagaId, (db) =>
    inTransaction(db, async () => {
      const stored = await seqsOf(db, sql`SELECT seq FROM quadrille.jobs WHERE saga_id = ${sagaId}`);
      const idle = await lockJobs(db, stored, sql`state <> 'running'`);
      const shown = new Set(jobs);
      if (idle.length < stored.length || stored.some((seq) => !shown.has(seq))) return false;

      const items = await seqsOf(
        db,
        sql`SELECT seq FROM quadrille.repair_items WHERE saga_id = ${sagaId} AND messages IS NOT NULL`,
      );
      const state = await db.rows<StateRow & { value: Kept }>(
        sql`SELECT saga_id AS sagaId, name, item, part, saga, value AS 'value:json' FROM quadrille.saga_state
          WHERE saga_id = ${sagaId} AND ${HAS_PAYLOAD}`,
      );
      db.add([
        ...deleteJobs(stored),
        ...updateItems(items, sql`messages = NULL, detail = NULL`),
        ...state.flatMap((row) => {
          const value = erased(row.name, row.value);
          return writeState(value ? { put: [{ ...row, value }] } : { remove: { ...row, parts: [row.part] } });
        }),
        ...record(repair, itemsOfErasure(sagaId, idle, items.length + state.length, archive)),
      ]);
      return true;
    }),
  );
}

export function archiveChanges(db: Sql, since: Date): ReturnType<RepairStore['archiveChanges']> {
  return db.rows(
    sql`SELECT item.seq AS 'seq:text', action, saga_id AS sagaId, time AS 'time:date', state = 'pending' AS 'pending:bool'
      FROM quadrille.repairs JOIN quadrille.repair_items AS item ON repair_id = id
      WHERE action IN ('erase', 'settle') AND time >= ${since.getTime()} AND (action = 'settle' OR subject = ${ARCHIVE})`,
  );
}
