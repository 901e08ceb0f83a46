import type { OutboxRow, PauseState } from '../../../ports/outbox-store.js';
import { LOCK_SPACE } from '../schema.js';
import type { Sql } from '../sql.js';

/**
 * SQL for a value that every pause changes. A pause's own row is deleted when it ends, and an idle relay may never have
 * seen it, so `pause` also rewrites the service's row. A start of the service does too, which does no harm.
 */
const PAUSE_MARK = `(SELECT coalesce(sum(xmin::text::bigint), 0)::text FROM quadrille.services)`;

export const BATCH = { events: 1500, bytes: 4 << 20 };

/**
 * Published rows stay in the index until vacuumed, so a take that always began at the start would slow down. A cursor
 * skips them. A bare "last seq" would lose events, since a low seq can commit late; this also holds a snapshot, and
 * means: of the rows that `snapshot` could see, none up to `seq` is left. Late rows are then found by transaction id.
 */
export interface ShardCursor {
  readonly seq: bigint;
  readonly snapshot: Snapshot;
}

export interface Snapshot {
  /** Transaction ids from here on, and those in `open`, had not finished. */
  readonly from: bigint;
  readonly open: readonly bigint[];
  /** When the server started. Ids mean nothing across a failover or a restore. */
  readonly server: string;
}

export const COLUMNS = `seq::text, id::text, aggregatetype AS topic, aggregateid AS key, type, payload::text, source,
  to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS time,
  causationid AS "causationId", traceparent, tracestate`;

export const SNAPSHOT = `pg_current_snapshot()::text AS snapshot,
  extract(epoch FROM pg_postmaster_start_time())::text AS server`;

/** The table swings between empty and huge, so its statistics mislead the planner. */
export const USE_INDEXES = `set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true),
  set_config('jit', 'off', true)`;

export interface SnapshotRow {
  snapshot: string;
  server: string;
}

export function snapshotOf({ snapshot, server }: SnapshotRow): Snapshot {
  const [, from = '0', open = ''] = snapshot.split(':');
  return { from: BigInt(from), open: open === '' ? [] : open.split(',').map(BigInt), server };
}

/** A snapshot as the SQL values `unseen_from` and `still_open`. With none, no row counts as unseen. */
export function valuesOf(snapshot?: Snapshot): string {
  return `'${snapshot?.from ?? 2n ** 63n}'::xid8, '{${snapshot?.open.join(',') ?? ''}}'::xid8[]`;
}

/** Together these match the rows which that snapshot could not see, and an index serves each. */
export const UNSEEN = ['txid >= unseen_from', 'txid = ANY (still_open)'];

/**
 * Opens a transaction and tries the shards' locks. Postgres ends the session of a relay that then goes quiet, so that
 * another can take over. The commit need not be durable: losing it only repeats a batch. The pause is read by a
 * statement of its own, whose snapshot is newer than the locks.
 */
export function lockShards(shards: readonly number[], takeoverAfter: number): string {
  return `BEGIN ISOLATION LEVEL READ COMMITTED;
    SELECT ${SNAPSHOT}, ${USE_INDEXES},
      set_config('quadrille.shards', ARRAY(SELECT id FROM unnest('{${shards.join(',')}}'::int[]) AS id
        WHERE pg_try_advisory_xact_lock(${LOCK_SPACE}, id))::text, true),
      set_config('synchronous_commit', 'off', true),
      set_config('idle_in_transaction_session_timeout', '${2 * takeoverAfter}', true),
      CASE WHEN current_setting('transaction_timeout', true) IS NOT NULL
        THEN set_config('transaction_timeout', '${4 * takeoverAfter}', true) END;
    SELECT set_config('quadrille.shards', CASE WHEN paused THEN '{}' ELSE current_setting('quadrille.shards') END,
      true)::int[] AS shards, paused, ${PAUSE_MARK} AS mark
    FROM (SELECT ${PAUSED} AS paused OFFSET 0) AS pause;`;
}

/** What `lockShards` answers. `shards` are those that this relay may publish now. */
export type LockedShards = [SnapshotRow, PauseState & { shards: number[] }];

export const PAUSED = 'EXISTS (SELECT FROM quadrille.pauses WHERE expires_at > quadrille.now())';

export interface Taken {
  readonly rows: OutboxRow[];
  /** Where each shard's next take starts, once this one commits. One that was locked or paused is left out. */
  readonly cursors: Map<number, ShardCursor>;
  /** The batch is full, so there is probably more. */
  readonly full: boolean;
  readonly pause: PauseState;
}

/**
 * SQL for whether an outbox row's key is refused. `OFFSET 0` keeps it one look in the index: a plan that began by reading
 * all refusals would slow every pass while a missing topic gathers keys.
 */
export function refusalExists(condition = 'true'): string {
  return `EXISTS (SELECT FROM quadrille.refusals WHERE topic = aggregatetype AND key = aggregateid AND ${condition} OFFSET 0)`;
}

export function isFull(rows: readonly { size: number }[]): boolean {
  return rows.length === BATCH.events || rows.reduce((sum, { size }) => sum + size, 0) >= BATCH.bytes;
}

/**
 * Deletes the oldest events of some shards and returns them, in one round trip. The transaction is left open, and
 * `ROLLBACK TO taken` puts the events back while keeping the shards' locks.
 */
export async function take(
  sql: Sql,
  from: ReadonlyMap<number, ShardCursor | undefined>,
  takeoverAfter: number,
): Promise<Taken> {
  const starts = [...from].map(([id, cursor]) => `(${id}, ${cursor?.seq ?? 0}::bigint, ${valuesOf(cursor?.snapshot)})`);
  const oldest = (where: string, order: string): string => `(
    SELECT ctid, seq, size FROM quadrille.outbox
    WHERE ${where} AND (none_refused OR NOT ${refusalExists()})
    ORDER BY ${order} LIMIT ${BATCH.events})`;
  // "+ 0" keeps the planner off the primary key, whose low end is all dead rows.
  const late = UNSEEN.map((unseen) => oldest(`${unseen} AND shard + 0 = own AND seq + 0 <= after`, 'seq + 0'));
  const sources = [oldest('shard = own AND seq > after', 'seq'), ...late];

  const [state, { shards, ...pause }, ...rows] = (await sql(`${lockShards([...from.keys()], takeoverAfter)}
    SAVEPOINT taken;
    DELETE FROM quadrille.outbox WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM (
        SELECT ctid, sum(size) OVER (ORDER BY seq ROWS UNBOUNDED PRECEDING) - size AS before
        FROM (VALUES ${starts.join(', ')}) AS start (own, after, unseen_from, still_open),
          (SELECT NOT EXISTS (SELECT FROM quadrille.refusals) AS none_refused OFFSET 0) AS refusals,
          LATERAL (${sources.join(' UNION ALL ')}) AS candidates
        WHERE own = ANY (current_setting('quadrille.shards')::int[])
        ORDER BY seq LIMIT ${BATCH.events}
      ) AS batch WHERE before < ${BATCH.bytes}))
    RETURNING ${COLUMNS}, size`)) as [...LockedShards, ...(OutboxRow & { size: number })[]];

  const snapshot = snapshotOf(state);
  if ([...from.values()].some((cursor) => cursor && cursor.snapshot.server !== snapshot.server)) {
    throw new Error('Postgres has restarted');
  }
  rows.sort((a, b) => Number(a.seq) - Number(b.seq));
  const last = BigInt(rows.at(-1)?.seq ?? 0);
  const full = isFull(rows);
  const cursorOf = (shard: number): ShardCursor => {
    const after = from.get(shard)?.seq ?? 0n;
    // A full batch may have left late rows behind, so the cursor goes back to where it was cut.
    return { snapshot, seq: full || last > after ? last : after };
  };
  return { rows, full, pause, cursors: new Map(shards.map((shard) => [shard, cursorOf(shard)])) };
}
