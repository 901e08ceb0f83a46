import type { Codecs } from '../../model/events/codecs.js';
import { shardIds, SHARDS } from '../../model/shards.js';
import type { Broker } from '../../ports/broker.js';
import type { Cursor, OutboxStore, Publish } from '../../ports/outbox-store.js';
import { Batcher } from '../../util/batcher.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import type { Logger } from '../../util/logger.js';
import { pause } from '../../util/waiting.js';
import { Wakeup } from '../../util/wakeup.js';
import { PauseWatch } from './pause-watch.js';
import { publishRows } from './publish.js';
import { Shard } from './shard.js';

/** How often a relay forgets its cursors and looks at everything, in case rows were put there by hand or by a restore. */
const SWEEP_INTERVAL = 60_000;
/** Two, so that the database reads one batch while Kafka writes another. */
const PASSES_AT_ONCE = 2;

export interface OutboxRelayOptions {
  readonly name: string;
  readonly takeoverAfter: number;
  readonly pollInterval: number;
  readonly logger: Logger;
  readonly codecs?: Codecs;
}

/** Moves one database's outbox to the broker. Any number may work on the same database. */
export class OutboxRelay {
  private readonly shards: Shard[];
  private readonly pauses: PauseWatch;
  private readonly batcher = new Batcher('relay');
  private readonly polling: FailureTracker;
  private readonly wakeup = new Wakeup();
  private readonly stopping = new AbortController();
  private readonly passes = new Set<Promise<void>>();
  /** The store chooses the shards, so those that a commit names mean nothing. */
  private isResharded = false;
  private lastLook?: Cursor;
  private refusal: string | null = null;
  private sweptAt = 0;

  constructor(
    private readonly outbox: OutboxStore,
    private readonly broker: Broker,
    private readonly options: OutboxRelayOptions,
  ) {
    const { name, logger } = options;
    this.pauses = new PauseWatch(broker);
    this.polling = new FailureTracker(`The outbox of ${name} cannot be read`, logger);
    this.shards = SHARDS.map((id) => new Shard(id, name, logger));
  }

  start(): void {
    void this.poll();
    void this.dispatch();
  }

  wake(ids: Iterable<number>): void {
    const named = [...ids];
    for (const shard of this.shards)
      if (named.includes(shard.id) || (this.isResharded && named.length > 0)) shard.wake();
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
        busy || this.passes.size >= PASSES_AT_ONCE
          ? Infinity
          : Math.max(dueAt, behind ? 0 : this.batcher.restsUntil) - now;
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
      const refusing = shards.find(({ refusals }) => refusals);
      if (refusing) await this.retryRefused(refusing);
      else this.batcher.finished(await this.pass(shards), start);
    } catch (error) {
      if (!this.stopping.signal.aborted) for (const shard of shards) shard.failed(error);
    }
    for (const shard of shards) shard.busy = false;
  }

  /** Publishes one batch of these shards, and resolves to its size. */
  private async pass(shards: readonly Shard[]): Promise<number> {
    const from = new Map(shards.map(({ id, cursor }) => [id, cursor]));
    const { sent, refused, full, cursors } = await this.outbox.withBatch(from, this.publish);
    for (const shard of shards) shard.passed(cursors.get(shard.id), full);
    shards.find(({ id }) => cursors.has(id))?.logRefusals(refused);
    return sent.length;
  }

  private async retryRefused(shard: Shard): Promise<void> {
    const start = performance.now();
    const batch = await this.outbox.retryRefused(shard.id, this.publish);
    if (!batch) return shard.wasLocked();
    shard.retried({ sent: batch.sent.length, full: batch.full }, performance.now() - start);
    shard.logRefusals(batch.refused);
  }

  private readonly publish: Publish = (rows, pause) => {
    this.pauses.observe(pause);
    const { codecs = {}, takeoverAfter } = this.options;
    return publishRows(this.broker, rows, { codecs, timeout: takeoverAfter / 2 });
  };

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
    const { cursor, emitted, paused, refusal, retries, shards } = await this.outbox.look(this.lastLook);
    this.lastLook = cursor;
    this.isResharded = shards !== undefined;
    const added = shardIds(shards ?? 0).slice(this.shards.length);
    this.shards.push(...added.map((id) => new Shard(id, this.options.name, this.options.logger)));
    for (const shard of this.shards) if (retries.includes(shard.id)) shard.refusalsDue();
    this.refusal = refusal;
    if (paused) this.pauses.paused();
    this.wake(emitted || added.length > 0 ? SHARDS : []);
  }
}
