import type { StateRow } from '../../../model/saga-state.js';
import type { ArchiveItem, Holdings, NewRepair, RepairStore } from '../../../ports/repair-store.js';
import { ARCHIVE, erased, itemsOfErasure, type Kept } from '../../sql/repairs.js';
import { writeState } from '../batches/state.js';
import { type Database, inTransaction } from '../database.js';
import { type Fragment, sql } from '../fragment.js';
import { deleteJobs, seqsOf } from '../jobs/write.js';
import { unpublishedOf } from '../outbox/packs.js';
import type { Sql } from '../sql.js';
import { lockJobs } from './change-jobs.js';
import { record, updateItems } from './record.js';

/** The rows of `saga_state` that have an event in them. One that was erased has a null value. */
const HAS_PAYLOAD = sql`LOCATE('"value":"', value) > 0`;

/** Call it in a snapshot. */
export async function holdingsOf(db: Sql, sagaIds: readonly string[]): Promise<Holdings[]> {
  const sagasOf = (table: Fragment, condition: Fragment): Promise<{ key: string }[]> =>
    db.rows(sql`SELECT saga_id AS 'key' FROM ${table} WHERE saga_id IN (${sagaIds}) AND ${condition}`);
  const places = [
    await sagasOf(sql`quadrille.saga_state`, HAS_PAYLOAD),
    await sagasOf(sql`quadrille.repair_items`, sql`messages IS NOT NULL`),
    await unpublishedOf(db, sagaIds),
  ].map((rows) => Map.groupBy(rows, ({ key }) => key));
  return [...new Set(sagaIds)].flatMap((sagaId) => {
    const [kept = 0, recorded = 0, inOutbox = 0] = places.map((place) => place.get(sagaId)?.length);
    return kept + recorded + inOutbox > 0 ? { sagaId, kept, recorded, inOutbox } : [];
  });
}

export function erase(
  database: Database,
  sagaId: string,
  jobs: readonly string[],
  repair: NewRepair,
  archive?: ArchiveItem,
): Promise<boolean> {
  return database.withLock('saga', sagaId, (db) =>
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
