import type { Pool } from 'pg';
import { ERASED_HEADER, STATE, type StoredMessage } from '../../../model/saga-state.js';
import type { ArchiveItem, Holdings, NewRepair, RepairStore } from '../../../ports/repair-store.js';
import { lockSaga } from '../sagas/lock.js';
import { inTransaction, type Sql } from '../sql.js';
import { type ChangedJob, dropped, LIMITS, RETURNING_JOBS, TIMEOUT } from './change-jobs.js';
import { type NewItem, record } from './record.js';

/** The subject of the item that the console answers. No event's type has a space. */
const ARCHIVE = 'the archive';

/** The rows of `saga_state` that have an event in them. One that was erased has a null value. */
const HAS_PAYLOAD = `value::text LIKE '%"value":"%'`;

export function holdingsOf(sql: Sql, sagaIds: readonly string[]): Promise<Holdings[]> {
  return sql(
    `SELECT saga AS "sagaId", count(*) FILTER (WHERE place = 'state')::int AS kept,
       count(*) FILTER (WHERE place = 'record')::int AS recorded, count(*) FILTER (WHERE place = 'outbox')::int AS "inOutbox"
     FROM (SELECT saga_id AS saga, 'state' AS place FROM quadrille.saga_state WHERE saga_id = ANY ($1) AND ${HAS_PAYLOAD}
       UNION ALL SELECT saga_id, 'record' FROM quadrille.repair_items WHERE saga_id = ANY ($1) AND messages IS NOT NULL
       UNION ALL SELECT aggregateid, 'outbox' FROM quadrille.outbox WHERE aggregateid = ANY ($1)) AS held
     GROUP BY saga`,
    [sagaIds],
  );
}

export function erase(
  pool: Pool,
  sagaId: string,
  jobs: readonly string[],
  repair: NewRepair,
  archive?: ArchiveItem,
): Promise<boolean> {
  return inTransaction(pool, TIMEOUT, async (sql) => {
    await lockSaga(sql, sagaId, LIMITS);
    // A claim takes no saga's lock, so the rows are locked too.
    const stored = await sql<{ seq: string; state: string }>(
      'SELECT seq::text, state FROM quadrille.jobs WHERE saga_id = $1 FOR UPDATE',
      [sagaId],
    );
    const shown = new Set(jobs);
    if (stored.some(({ seq, state }) => state === 'running' || !shown.has(seq))) return false;

    const deleted = await sql<ChangedJob>(`DELETE FROM quadrille.jobs WHERE seq = ANY ($1) ${RETURNING_JOBS}`, [
      stored.map(({ seq }) => seq),
    ]);
    const cleared = await sql(
      `UPDATE quadrille.repair_items SET messages = NULL, detail = NULL
       WHERE saga_id = $1 AND messages IS NOT NULL RETURNING 1`,
      [sagaId],
    );
    const blanked = await blankState(sql, sagaId);
    const items: NewItem[] = deleted.map(dropped);
    if (cleared.length + blanked > 0) items.push({ sagaId, subject: 'kept events', state: 'done' });
    if (archive) items.push({ sagaId, subject: ARCHIVE, ...archive });
    await record(sql, repair, items);
    return true;
  });
}

/**
 * A row that only answers `Sagas.outcome` goes. The others stay without their events: one still keeps a task from starting
 * after its undoing, and a join or an undoing that needs its event fails aloud rather than wait for ever.
 */
async function blankState(sql: Sql, sagaId: string): Promise<number> {
  type Kept = StoredMessage | { message: StoredMessage };
  const rows = await sql<{ name: string; item: string; part: string; value: Kept }>(
    `SELECT name, item, part, value FROM quadrille.saga_state WHERE saga_id = $1 AND ${HAS_PAYLOAD}`,
    [sagaId],
  );
  const blank = ({ topic, position, key }: StoredMessage): StoredMessage => ({
    ...{ topic, position, key },
    value: null,
    headers: { [ERASED_HEADER]: '1' },
  });
  const where = 'WHERE saga_id = $1 AND name = $2 AND item = $3 AND part = $4';
  for (const { name, item, part, value } of rows) {
    const key = [sagaId, name, item, part];
    const rest = 'message' in value ? { ...value, message: blank(value.message) } : blank(value);
    if (name.startsWith(STATE.outcome(''))) await sql(`DELETE FROM quadrille.saga_state ${where}`, key);
    else await sql(`UPDATE quadrille.saga_state SET value = $5 ${where}`, [...key, JSON.stringify(rest)]);
  }
  return rows.length;
}

export function archiveChanges(sql: Sql, since: Date): ReturnType<RepairStore['archiveChanges']> {
  return sql(
    `SELECT seq::text, action, saga_id AS "sagaId", time, state = 'pending' AS pending
     FROM quadrille.repairs JOIN quadrille.repair_items ON repair = id
     WHERE action IN ('erase', 'settle') AND time >= $1 AND (action = 'settle' OR subject = $2)`,
    [since, ARCHIVE],
  );
}

export async function markDone(sql: Sql, seqs: readonly string[]): Promise<void> {
  await sql(`UPDATE quadrille.repair_items SET state = 'done' WHERE seq = ANY ($1)`, [seqs]);
}
