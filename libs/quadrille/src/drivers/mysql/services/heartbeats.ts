import type { Heartbeat } from '../../../model/heartbeats.js';
import type { HeartbeatStore } from '../../../ports/store.js';
import { ERRNO, errnoOf } from '../faults.js';
import { sql, tuple } from '../fragment.js';
import type { Sql } from '../sql.js';

const REPLACED_AFTER = 60_000;

/** A process's row outlasts it until another takes its role, since that row is how its absence is known. */
export function heartbeatStore(db: Sql): HeartbeatStore {
  return {
    async beat(id, reports): Promise<void> {
      const rows = Object.entries(reports).map(([role, report]) =>
        tuple([id, role, sql`quadrille.now()`, JSON.stringify(report)]),
      );
      await db.run([
        sql`INSERT INTO quadrille.heartbeats (id, role, seen_at, report) VALUES ${rows} AS new
          ON DUPLICATE KEY UPDATE seen_at = new.seen_at, report = new.report`,
        sql`DELETE FROM quadrille.heartbeats
          WHERE role IN (${Object.keys(reports)}) AND seen_at < quadrille.now() - ${REPLACED_AFTER}`,
      ]);
    },
    async markStopped(id): Promise<void> {
      await db.run([sql`UPDATE quadrille.heartbeats SET stopped = TRUE, seen_at = quadrille.now() WHERE id = ${id}`]);
    },
  };
}

/** The latest first. There are none where the table may not be read. */
export function readHeartbeats(db: Sql): Promise<Heartbeat[]> {
  return db
    .rows<Heartbeat>(
      sql`SELECT role, stopped AS 'stopped:bool', report AS 'report:json', quadrille.now() - seen_at AS age
        FROM quadrille.heartbeats ORDER BY age`,
    )
    .catch((error: unknown) => {
      if (errnoOf(error) === ERRNO.tableDenied) return [];
      throw error;
    });
}
