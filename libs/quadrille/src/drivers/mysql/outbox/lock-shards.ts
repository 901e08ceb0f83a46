import type { PauseState } from '../../../ports/outbox-store.js';
import { sql } from '../fragment.js';
import { byOutcome, tryLocks } from '../locks.js';
import type { Sql } from '../sql.js';

export const IS_PAUSED = sql`EXISTS (SELECT 1 FROM quadrille.pauses WHERE expires_at > quadrille.now())`;

export interface LockedShards {
  /** Those that this relay may publish now: none during a pause. */
  readonly shards: number[];
  readonly pause: PauseState;
  /** Only whoever has a shard sets its keys aside, so none of these is set aside later in the pass. */
  readonly hasRefusals: boolean;
}

/** It looks for a pause after taking the locks: whoever pauses writes a row, and then waits until each lock is free. */
export async function lockShards(db: Sql, wanted: readonly number[]): Promise<LockedShards> {
  const [locks, state] = await db.run([
    sql`SELECT ${tryLocks(wanted.map((shard) => db.tables.lockName('shard', shard)))} AS 'digits:text'`,
    sql`SELECT ${IS_PAUSED} AS 'paused:bool', (SELECT COALESCE(SUM(pauses), 0) FROM quadrille.services) AS 'mark:text',
      EXISTS (SELECT 1 FROM quadrille.refusals) AS 'hasRefusals:bool'`,
  ]);
  const { hasRefusals, ...pause } = state!.rows[0] as PauseState & { hasRefusals: boolean };
  const { locked } = byOutcome(wanted, (locks!.rows[0] as { digits: string }).digits);
  return { shards: pause.paused ? [] : locked, pause, hasRefusals };
}
