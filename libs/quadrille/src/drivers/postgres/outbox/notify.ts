import { setTimeout as sleep } from 'node:timers/promises';
import pg, { type ClientConfig } from 'pg';
import type { NewEvent } from '../../../model/events/write.js';
import { SHARDS, shardsOf } from '../../../model/shards.js';
import { pause } from '../../../util/waiting.js';
import { answered, type Sql } from '../sql.js';

const CHANNEL = 'quadrille_outbox';
/** Milliseconds between notifications while commits come faster than those are sent. */
const BUSY_SPACING = 5;

type Wake = (shards: Iterable<number>) => void;

/**
 * Tells relays in other processes that there is something to publish. It runs after the commit, one notification at a
 * time: a NOTIFY inside business transactions would make their commits queue on one lock. A lost one costs a poll.
 */
export class Notifier {
  private readonly pending = new Set<number>();
  private sending = false;
  private sentAt = -Infinity;

  constructor(private readonly sql: Sql) {}

  notify(shards: Iterable<number>): void {
    for (const shard of shards) this.pending.add(shard);
    if (!this.sending) void this.sendPending();
  }

  /**
   * Notifies on the caller's connection, in the round trip of the COMMIT that it has just asked for. Resolves to false
   * if it did not, as while commits come fast.
   */
  async sendAlong(sql: Sql, events: readonly NewEvent[]): Promise<boolean> {
    if (events.length === 0 || this.sending || performance.now() - this.sentAt < BUSY_SPACING) return false;
    return this.send(sql, shardsOf(events));
  }

  private async sendPending(): Promise<void> {
    this.sending = true;
    while (this.pending.size > 0) {
      const shards = new Set(this.pending);
      this.pending.clear();
      await this.send(this.sql, shards);
      if (this.pending.size > 0) await sleep(BUSY_SPACING);
    }
    this.sending = false;
  }

  private send(sql: Sql, shards: ReadonlySet<number>): Promise<boolean> {
    this.sentAt = performance.now();
    return sql(`SELECT pg_notify('${CHANNEL}', $1)`, [[...shards].join('')]).then(
      () => true,
      () => false,
    );
  }
}

/** Hears a `Notifier` until the signal aborts. It fails quietly, because polling finds the same events. */
export async function listen(config: ClientConfig, wake: Wake, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const client = new pg.Client(config);
    const lost = new AbortController();
    client.on('error', () => lost.abort());
    client.on('notification', ({ payload = '' }) => wake(SHARDS.filter((shard) => payload.includes(String(shard)))));
    const ended = AbortSignal.any([signal, lost.signal]);
    try {
      await answered(10_000, client.connect());
      while (!ended.aborted) {
        await answered(10_000, client.query(`LISTEN ${CHANNEL}`)); // Repeated, to find out about a stalled connection.
        await pause(15_000, ended);
      }
    } catch {
      // Connect again below.
    }
    client.end().catch(() => undefined);
    await pause(1000, signal);
  }
}
