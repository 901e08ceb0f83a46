import { setTimeout as sleep } from 'node:timers/promises';
import { SHARDS } from '../../../model/shards.js';
import type { PauseState } from '../../../ports/outbox-store.js';
import type { Database } from '../database.js';
import { ERRNO, errnoOf } from '../faults.js';
import { type Fragment, sql } from '../fragment.js';
import { byOutcome, tryLocks } from '../locks.js';
import { changingSchema } from '../migrate.js';
import type { Sql } from '../sql.js';
import type { Tables } from '../tables.js';

const ATTEMPTS = 150;
const RETRY_INTERVAL = 1000;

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

/** SQL for how many shards there are. The number stands in the expression that makes the column `shard`. */
export function shardCount({ schema }: Tables): Fragment {
  return sql`(SELECT CAST(REGEXP_SUBSTR(generation_expression, '[0-9]+(?=[)]$)') AS UNSIGNED) FROM information_schema.columns
    WHERE table_schema = DATABASE() AND table_name = ${`${schema}_outbox`} AND column_name = 'shard')`;
}

/**
 * Never takes shards away, so replicas whose settings differ do not undo each other's work. The server chooses each
 * event's shard, so all of them change over at one moment, along with the events that wait.
 */
export async function growShards(database: Database, wanted: number, mayMigrate: boolean): Promise<void> {
  const hasEnough = async (db: Sql): Promise<boolean> =>
    (await db.row<{ count: number }>(sql`SELECT ${shardCount(db.tables)} AS count`)).count >= wanted;
  if (wanted <= SHARDS.length || (await hasEnough(database))) return;
  const grow = sql`ALTER TABLE quadrille.outbox MODIFY shard tinyint AS (CRC32(saga_id) % ${wanted}) STORED NOT NULL`;
  if (!mayMigrate) {
    throw new Error(
      `The outbox has fewer than the ${wanted} shards of outboxShards. ` +
        `Run "${database.tables.render(grow)}", or leave the migrate option on.`,
    );
  }
  for (let attempt = 1; ; attempt++, await sleep(RETRY_INTERVAL)) {
    try {
      // Running replicas queue behind a statement that waits for their table, so it tries again rather than wait long.
      const briefly = [sql`SET SESSION lock_wait_timeout = 1`, grow, sql`SET SESSION lock_wait_timeout = DEFAULT`];
      return await changingSchema(database, async (db) => (await hasEnough(db)) || db.run(briefly));
    } catch (error) {
      if (errnoOf(error) !== ERRNO.lockWaitTimeout || attempt === ATTEMPTS) throw error;
    }
  }
}
