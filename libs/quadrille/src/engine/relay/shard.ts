import type { Cursor, RefusedRow } from '../../ports/outbox-store.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import type { Logger } from '../../util/logger.js';
import { backoff, OUTAGE_BACKOFF } from '../../util/waiting.js';

const LOCKED_BACKOFF = { delay: 10, maxDelay: 500 };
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
  private timesLocked = 0;

  constructor(
    readonly id: number,
    service: string,
    private readonly logger: Logger,
  ) {
    this.failures = new FailureTracker(`Shard ${id} of the outbox of ${service} is not being published`, logger);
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
    if (!cursor) return this.wasLocked();
    this.cursor = cursor;
    this.behind = full;
    this.timesLocked = 0;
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

  logRefusals(refused: readonly RefusedRow[]): void {
    for (const [topic, [first, ...others]] of Map.groupBy(refused, ({ row }) => row.topic)) {
      if (!first || performance.now() - (this.loggedAt.get(topic) ?? -Infinity) < LOG_INTERVAL) continue;
      this.loggedAt.set(topic, performance.now());
      const more = others.length > 0 ? ` (and those of ${others.length} more keys)` : '';
      this.logger.error(
        `Kafka refuses ${first.row.type} ${first.row.id} on ${topic}${more}: ${first.error}. ` +
          `It stays in the outbox with the later events of its key, and is tried again.`,
      );
    }
  }

  /** Another relay had it, or publishing is paused. */
  wasLocked(): void {
    this.dueAt = performance.now() + backoff(++this.timesLocked, LOCKED_BACKOFF);
  }

  failed(error: unknown): void {
    this.failures.report(error);
    this.refusals = false; // The next look finds them due again, and other keys get a pass meanwhile.
    this.cursor = undefined;
    this.dueAt = performance.now() + backoff(this.failures.count, OUTAGE_BACKOFF);
  }
}
