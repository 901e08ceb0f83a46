import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Problem, setting, Settings } from '#service';

const LOOK_INTERVAL = 500;

/**
 * While Kafka or another service is down, orders can still be taken, and they queue where no request waits on them.
 * This turns orders away once that queue is too long. `Throttle` keeps it short while orders do get through.
 *
 * The queue is the orders placed since the newest that got through. Counting all `Pending` ones instead would let
 * customers who are slow to pay close the shop.
 */
@Injectable()
export class Backlog {
  private readonly limit: number;
  private full = false;
  private nextLook = 0;

  constructor(
    private readonly database: DataSource,
    settings: Settings,
  ) {
    this.limit = settings.read({ MAX_ORDER_BACKLOG: setting.integer(0, 100_000).default(2000) }).MAX_ORDER_BACKLOG;
  }

  /** Throws a 503 while the queue is full. */
  admit(): void {
    if (this.limit === 0) return;
    // The order that prompts a look is let in. If the queue only seems full, because all in it wait for 3-D Secure, it
    // gets through and ends the refusals.
    if (performance.now() >= this.nextLook) void this.look();
    else if (this.full) {
      throw new Problem(503, 'Too many orders are waiting to be processed. Try again shortly.', { retryAfter: 5 });
    }
  }

  /** Measures the queue. It never rejects. */
  async look(): Promise<void> {
    this.nextLook = performance.now() + LOOK_INTERVAL;
    try {
      const [{ waiting }] = await this.database.query<[{ waiting: number }]>(
        `SELECT count(*)::int AS waiting
         FROM (SELECT status, cancellation_reason FROM orders WHERE with_payment ORDER BY created_at DESC LIMIT $1) AS newest
         WHERE status = 'Pending' OR cancellation_reason = 'customer_request'`,
        [this.limit],
      );
      this.full = waiting === this.limit;
    } catch {
      // The last verdict stands: a look is most likely to fail when the service is swamped.
    }
  }
}
