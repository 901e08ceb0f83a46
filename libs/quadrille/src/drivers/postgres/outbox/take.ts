import type { OutboxRow, PauseState } from '../../../ports/outbox-store.js';
import { bySeq } from '../../../util/by-seq.js';
import { BATCH } from '../../sql/batch.js';
import type { Sql } from '../sql.js';
import { isFull } from './batch.js';
import { type RelayCalls, rowWith } from './relay-calls.js';
import { type Snapshot, snapshotOf, type SnapshotRow, unseenBy } from './snapshot.js';

/**
 * Published rows stay in the index until vacuumed, so a take that always began at the start would slow down. A cursor
 * skips them. A bare "last seq" would lose events, since a low seq can commit late; this also holds a snapshot, and
 * means: of the rows that `snapshot` could see, none up to `seq` is left. Late rows are then found by transaction id.
 */
export interface ShardCursor {
  readonly seq: bigint;
  readonly snapshot: Snapshot;
}

/** What `lock_shards` answers. `shards` are those that this relay may publish now. */
export interface LockedShards extends PauseState, SnapshotRow {
  readonly shards: number[];
}

export interface Taken {
  readonly rows: OutboxRow[];
  /** Where each shard's next take starts, once this one commits. One that was locked or paused is left out. */
  readonly cursors: Map<number, ShardCursor>;
  /** The batch is full, so there is probably more. */
  readonly full: boolean;
  readonly pause: PauseState;
}

/**
 * Deletes the oldest events of some shards and returns them, in one round trip. The transaction is left open, and
 * `ROLLBACK TO taken` puts the events back while keeping the shards' locks.
 */
export async function take(
  sql: Sql,
  calls: RelayCalls,
  from: ReadonlyMap<number, ShardCursor | undefined>,
  takeoverAfter: number,
): Promise<Taken> {
  const starts = [...from].map(([own, cursor]) => ({
    own,
    after: String(cursor?.seq ?? 0),
    ...unseenBy(cursor?.snapshot),
  }));
  const answer = await calls.send(sql, [
    'BEGIN ISOLATION LEVEL READ COMMITTED',
    ['lock_shards', { shards: [...from.keys()], takeover_after: takeoverAfter }],
    'SAVEPOINT taken',
    ['take_events', { cursors: JSON.stringify(starts), events: BATCH.events, bytes: BATCH.bytes }],
  ]);
  const { shards, paused, mark, ...state } = rowWith<LockedShards>('shards', answer);
  const rows = answer.filter((row): row is OutboxRow & { size: number } => 'seq' in row);

  const snapshot = snapshotOf(state);
  if ([...from.values()].some((cursor) => cursor && cursor.snapshot.server !== snapshot.server)) {
    throw new Error('Postgres has restarted');
  }
  rows.sort(bySeq);
  const last = BigInt(rows.at(-1)?.seq ?? 0);
  const full = isFull(rows);
  const cursorOf = (shard: number): ShardCursor => {
    const after = from.get(shard)?.seq ?? 0n;
    // A full batch may have left late rows behind, so the cursor goes back to where it was cut.
    return { snapshot, seq: full || last > after ? last : after };
  };
  return { rows, full, pause: { paused, mark }, cursors: new Map(shards.map((shard) => [shard, cursorOf(shard)])) };
}
