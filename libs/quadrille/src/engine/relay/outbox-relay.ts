import { nestLogger as log } from '../../nest/logger.js';
import type { Pool } from 'pg';
import type { Broker } from '../../ports/broker.js';
import { sqlOnPool } from '../../drivers/postgres/sql.js';
import { SHARDS } from '../../model/shards.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import { Wakeup } from '../../util/wakeup.js';
import { pause, restAfter } from '../../util/waiting.js';
import { PauseWatch } from './pause-watch.js';
import { pass, type PassContext, Shard } from './shard.js';
import {
  PAUSED,
  SNAPSHOT,
  type Snapshot,
  snapshotOf,
  type SnapshotRow,
  UNSEEN,
  USE_INDEXES,
  valuesOf,
} from '../../drivers/postgres/outbox/take.js';

/** How often a relay forgets its cursors and looks at everything, in case rows were put there by hand or by a restore. */
const SWEEP_INTERVAL = 60_000;
/** Two, so that Postgres reads one batch while Kafka writes another. */
const PASSES_AT_ONCE = 2;
/**
 * A pass costs Postgres, Kafka and every consumer about the same for one event as for fifty. So while events come at
 * `perSecond` or faster, a batch of `from` or more is followed by a rest `times` as long as its pass. The rate is an
 * average over about `window` ms: at a modest rate, a rest after every chance bunch would only lengthen the tail.
 */
const LINGER = { from: 3, perSecond: 400, window: 250, times: 4, max: 30 };

export interface OutboxRelayOptions {
  readonly name: string;
  readonly takeoverAfter: number;
  readonly pollInterval: number;
}

/** Moves one database's outbox to the broker. Any number may work on the same database. */
export class OutboxRelay {
  private readonly shards: Shard[];
  private readonly context: PassContext;
  private readonly polling: FailureTracker;
  private readonly wakeup = new Wakeup();
  private readonly stopping = new AbortController();
  private readonly passes = new Set<Promise<void>>();
  private lastLook?: Snapshot;
  private refusal: string | null = null;
  private sweptAt = 0;
  private lingerUntil = 0;
  private rate = { perSecond: 0, at: 0 };

  constructor(
    private readonly pool: Pool,
    broker: Broker,
    private readonly options: OutboxRelayOptions,
  ) {
    this.context = { pool, broker, pauses: new PauseWatch(broker), takeoverAfter: options.takeoverAfter };
    this.polling = new FailureTracker(`The outbox of ${options.name} cannot be read`, log);
    this.shards = SHARDS.map((id) => new Shard(id, options.name));
  }

  start(): void {
    void this.poll();
    void this.dispatch();
  }

  wake(ids: Iterable<number>): void {
    for (const id of ids) this.shards[id]?.wake();
    this.wakeup.signal();
  }

  problems(): string[] {
    const { takeoverAfter } = this.options;
    const stuck = this.shards.flatMap(({ failures }) => failures.lasting(takeoverAfter / 2));
    return [...this.polling.lasting(), ...stuck];
  }

  warnings(): string[] {
    if (this.refusal === null) return [];
    return [`Kafka refuses events of ${this.options.name}: ${this.refusal}. "quadrille refusals list" shows them.`];
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.wakeup.signal();
    await Promise.all(this.passes);
  }

  private async dispatch(): Promise<void> {
    while (!this.stopping.signal.aborted) {
      const now = performance.now();
      const waitOf = ({ busy, behind, dueAt = Infinity }: Shard): number =>
        busy || this.passes.size >= PASSES_AT_ONCE ? Infinity : Math.max(dueAt, behind ? 0 : this.lingerUntil) - now;
      const due = this.shards.filter((shard) => waitOf(shard) <= 0).sort((a, b) => waitOf(a) - waitOf(b));
      if (!due[0]) {
        await this.wakeup.wait(Math.ceil(Math.min(SWEEP_INTERVAL, ...this.shards.map(waitOf))));
        continue;
      }
      const served = this.serve(due[0].needsOwnPass ? [due[0]] : due.filter((shard) => !shard.needsOwnPass));
      this.passes.add(served);
      void served.then(() => {
        this.passes.delete(served);
        this.wakeup.signal();
      });
    }
  }

  private async serve(shards: readonly Shard[]): Promise<void> {
    const start = performance.now();
    for (const shard of shards) {
      shard.busy = true;
      shard.dueAt = undefined;
    }
    try {
      const events = await pass(this.context, shards);
      const end = performance.now();
      const earlier = this.rate.perSecond * Math.exp((this.rate.at - end) / LINGER.window);
      this.rate = { perSecond: earlier + (events * 1000) / LINGER.window, at: end };
      const busy = events >= LINGER.from && this.rate.perSecond >= LINGER.perSecond;
      if (busy) this.lingerUntil = end + restAfter(end - start, LINGER);
    } catch (error) {
      if (!this.stopping.signal.aborted) for (const shard of shards) shard.failed(error);
    }
    for (const shard of shards) shard.busy = false;
  }

  private async poll(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        await this.look();
        this.polling.clear();
      } catch (error) {
        if (!this.stopping.signal.aborted) this.polling.report(error);
        this.lastLook = undefined;
      }
      await pause(this.options.pollInterval, signal);
    }
  }

  /** One cheap query that finds out whether anything has been emitted since the last look. */
  private async look(): Promise<void> {
    if (performance.now() - this.sweptAt > SWEEP_INTERVAL) {
      this.sweptAt = performance.now();
      this.lastLook = undefined;
      for (const shard of this.shards) if (!shard.busy) shard.cursor = undefined;
    }
    const last = this.lastLook;
    const emitted = UNSEEN.map((unseen) => `EXISTS (SELECT FROM quadrille.outbox WHERE ${unseen})`);
    const sql = sqlOnPool(this.pool, this.options.takeoverAfter);
    const [, row] = (await sql(`SELECT ${USE_INDEXES};
      SELECT ${SNAPSHOT}, ${emitted.join(' OR ')} AS emitted, ${PAUSED} AS paused,
        (SELECT error FROM quadrille.refusals LIMIT 1) AS refusal,
        ARRAY(SELECT DISTINCT shard FROM quadrille.refusals WHERE retry_at <= quadrille.now()) AS retries
      FROM (VALUES (${valuesOf(last)})) AS last (unseen_from, still_open)`)) as [
      object,
      SnapshotRow & { emitted: boolean; paused: boolean; refusal: string | null; retries: number[] },
    ];
    this.lastLook = snapshotOf(row);
    for (const shard of this.shards) if (row.retries.includes(shard.id)) shard.refusalsDue();
    this.refusal = row.refusal;
    if (row.paused) this.context.pauses.paused();
    this.wake(row.emitted || row.server !== last?.server ? SHARDS : []);
  }
}
