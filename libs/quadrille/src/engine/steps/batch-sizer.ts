import { Batcher } from '../../util/batcher.js';
import { SHARED } from './batch.js';

/** How long a conflict is remembered. */
const CONTENTION = 30_000;
/** How long a running transaction has to finish before another starts beside it. */
const SPACING = 25;

/** Decides how many items share a transaction, and how soon another transaction may start beside a running one. */
export class BatchSizer {
  size: number;
  private readonly batcher = new Batcher('steps');
  private lastStart = -Infinity;
  private lastConflict = -Infinity;

  constructor(private readonly maxSize: number) {
    this.size = maxSize;
  }

  /**
   * Milliseconds before another transaction may start. Items that gather meanwhile make a larger batch, and batches that
   * fight over rows do better one after another.
   */
  wait(running: number, waitingItems: number): number {
    const now = performance.now();
    if (running > 0 && now - this.lastConflict < CONTENTION) return this.lastStart + SHARED.item / 2 - now;
    if (waitingItems >= this.size) return 0;
    return running > 0 ? this.lastStart + SPACING - now : this.batcher.rest;
  }

  started(): void {
    this.lastStart = performance.now();
  }

  succeeded(size: number): void {
    this.size = Math.min(this.maxSize, Math.ceil(this.size * 1.25));
    this.batcher.finished(size, this.lastStart);
  }

  /** A failed batch is run again, so while failures are frequent, small batches waste less. */
  failed(size: number, conflict: boolean): void {
    this.size = Math.min(this.size, Math.ceil(size / 2));
    if (conflict) this.lastConflict = performance.now();
  }
}
