import type { Pool } from 'pg';
import type { Broker } from '../../ports/broker.js';
import { type Sql, withConnection } from '../../drivers/postgres/sql.js';
import { nestLogger as log } from '../../nest/logger.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { backoff, OUTAGE_BACKOFF } from '../../util/waiting.js';
import type { PauseWatch } from './pause-watch.js';
import { publishRows, type Refused, retryRefused, setAside } from '../../drivers/postgres/outbox/refusals.js';
import { type Cursor, type OutboxRow, take } from '../../drivers/postgres/outbox/take.js';

const TAKEN_TURN_BACKOFF = { delay: 10, maxDelay: 500 };
/** After tries of refused keys that got nothing through, the next wait so many times as long as those took. */
const RETRY_REST = 4;
/** A topic that is missing is refused with every event, and is logged this often. */
const LOG_INTERVAL = 10_000;

/** What one relay knows of one shard. */
export class Shard {
  readonly failures: FailureTracker;
  cursor?: Cursor;
  /** When it may have its next pass, if it needs one. */
  dueAt?: number;
  busy = false;
  /** Its last batch was full. */
  behind = false;
  /** Its next pass tries refused keys again. */
  refusals = false;
  private moreRefusals = false;
  private restsUntil = 0;
  private readonly loggedAt = new Map<string, number>();
  private turnsMissed = 0;

  constructor(
    readonly id: number,
    service: string,
  ) {
    this.failures = new FailureTracker(`Shard ${id} of the outbox of ${service} is not being published`, log);
  }

  /** Otherwise it shares a pass with the other shards that are due. */
  get needsOwnPass(): boolean {
    return this.behind || this.refusals;
  }

  wake(): void {
    this.dueAt ??= performance.now();
  }

  /** With no cursor, another relay had the shard, or publishing is paused. */
  passed(cursor: Cursor | undefined, full: boolean): void {
    if (!cursor) return this.missedTurn();
    this.cursor = cursor;
    this.behind = full;
    this.turnsMissed = 0;
    this.failures.clear();
    if (full) this.wake();
    if (this.moreRefusals) this.refusalsDue();
    this.moreRefusals = false;
  }

  refusalsDue(): void {
    if (performance.now() < this.restsUntil) return;
    this.refusals = true;
    this.wake();
  }

  /** An ordinary pass comes next in any case, so that refused keys never keep the others waiting. */
  retried({ sent, full }: { sent: number; full: boolean }, took: number): void {
    this.refusals = false;
    this.moreRefusals = full;
    this.restsUntil = sent > 0 ? 0 : performance.now() + RETRY_REST * took;
    this.wake();
  }

  logRefusals(refused: readonly Refused[]): void {
    for (const [topic, [first, ...others]] of Map.groupBy(refused, ({ row }) => row.topic)) {
      if (!first || performance.now() - (this.loggedAt.get(topic) ?? -Infinity) < LOG_INTERVAL) continue;
      this.loggedAt.set(topic, performance.now());
      const more = others.length > 0 ? ` (and those of ${others.length} more keys)` : '';
      log.error(
        `Kafka refuses ${first.row.type} ${first.row.id} on ${topic}${more}: ${first.error}. ` +
          `It stays in the outbox with the later events of its key, and is tried again.`,
      );
    }
  }

  missedTurn(): void {
    this.dueAt = performance.now() + backoff(++this.turnsMissed, TAKEN_TURN_BACKOFF);
  }

  failed(error: unknown): void {
    this.failures.report(error);
    this.refusals = false; // The next look finds them due again, and other keys get a pass meanwhile.
    this.cursor = undefined;
    this.dueAt = performance.now() + backoff(this.failures.count, OUTAGE_BACKOFF);
  }
}

export interface PassContext {
  readonly pool: Pool;
  readonly broker: Broker;
  readonly pauses: PauseWatch;
  readonly takeoverAfter: number;
}

/** Publishes one batch of these shards, and resolves to its size. */
export function pass(context: PassContext, shards: readonly Shard[]): Promise<number> {
  const { pool, broker, pauses, takeoverAfter } = context;
  return withConnection(pool, takeoverAfter, async (sql) => {
    const refusing = shards.find(({ refusals }) => refusals);
    if (refusing) {
      const start = performance.now();
      const outcome = await retryRefused(sql, context, refusing.id);
      if (!outcome) refusing.missedTurn();
      else refusing.retried({ sent: outcome.sent.length, full: outcome.full }, performance.now() - start);
      refusing.logRefusals(outcome?.refused ?? []);
      return 0;
    }

    const from = new Map(shards.map(({ id, cursor }) => [id, cursor]));
    const { rows, cursors, full, pause } = await take(sql, from, takeoverAfter);
    pauses.turn(pause);
    const held = shards.filter(({ id }) => cursors.has(id));
    if (rows.length > 0) await publishTaken(sql, broker, held, rows);
    // Only now that the broker has them are the events gone.
    await sql('COMMIT');
    for (const shard of shards) shard.passed(cursors.get(shard.id), full);
    return rows.length;
  });
}

/** Events that the broker refuses go back into the outbox, where they hold up only their own keys. */
async function publishTaken(sql: Sql, broker: Broker, shards: readonly Shard[], rows: OutboxRow[]): Promise<void> {
  const outcome = await publishRows(broker, rows);
  if (outcome.refused.length === 0) return;
  await sql('ROLLBACK TO taken');
  await setAside(
    sql,
    shards.map(({ id }) => id),
    outcome,
  );
  shards[0]?.logRefusals(outcome.refused);
}
