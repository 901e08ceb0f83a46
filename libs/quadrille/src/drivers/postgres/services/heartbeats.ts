import type { Heartbeat } from '../../../model/heartbeats.js';
import type { HeartbeatStore } from '../../../ports/store.js';
import { stateOf } from '../faults.js';
import type { Sql } from '../sql.js';

/** A process's row outlasts it until another takes its role, since that row is how its absence is known. */
const BEAT = `
  WITH replaced AS (
    DELETE FROM quadrille.heartbeats
    WHERE id <> $1 AND role = ANY ($2) AND seen_at < quadrille.now() - interval '1 min')
  INSERT INTO quadrille.heartbeats (id, role, report)
  SELECT $1, role, report FROM unnest($2::text[], $3::json[]) AS given (role, report),
    -- A lost heartbeat harms nothing, so it waits for neither the disk nor a standby.
    set_config('synchronous_commit', 'off', true)
  ON CONFLICT (id, role) DO UPDATE SET seen_at = excluded.seen_at, report = excluded.report`;

const MARK_STOPPED = 'UPDATE quadrille.heartbeats SET stopped = true, seen_at = quadrille.now() WHERE id = $1';

const READ = `
  SELECT role, stopped, report, round(extract(epoch FROM quadrille.now() - seen_at) * 1000)::float8 AS age
  FROM quadrille.heartbeats ORDER BY seen_at DESC`;

/** Null if there is no such table. */
const MAY = `
  SELECT bool_and(has_table_privilege(to_regclass($$quadrille.heartbeats$$), privilege)) AS may
  FROM unnest($1::text[]) AS privilege`;

/** A relay may be upgraded before its service, so this asks whether it can write until it can. */
export function heartbeatStore(sql: Sql): HeartbeatStore {
  let writable = false;
  return {
    async beat(id, reports): Promise<void> {
      const allowed = writable || (await may(sql, ['SELECT', 'INSERT', 'UPDATE', 'DELETE']));
      if (allowed === null) return;
      if (!allowed) throw new Error('its role needs SELECT, INSERT, UPDATE and DELETE on the table heartbeats');
      writable = true;
      try {
        await sql(BEAT, [id, Object.keys(reports), Object.values(reports).map((one) => JSON.stringify(one))]);
      } catch (error) {
        // An older backup may have been restored.
        if (stateOf(error).startsWith('42')) writable = false;
        throw error;
      }
    },
    async markStopped(id): Promise<void> {
      if (writable) await sql(MARK_STOPPED, [id]);
    },
  };
}

/** The latest first. There are none where the table is missing, or may not be read. */
export async function readHeartbeats(sql: Sql): Promise<Heartbeat[]> {
  return (await may(sql, ['SELECT'])) ? sql<Heartbeat>(READ) : [];
}

async function may(sql: Sql, privileges: readonly string[]): Promise<boolean | null> {
  const [row] = await sql<{ may: boolean | null }>(MAY, [privileges]);
  return row?.may ?? null;
}
