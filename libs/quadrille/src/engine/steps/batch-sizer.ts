import { restAfter } from '../../util/waiting.js';
import { SHARED } from './batch.js';

/** How long a conflict is remembered. */
const CONTENTION = 30_000;
/** How long a running transaction has to finish before another starts beside it. */
const SPACING = 25;
/** A group of `from` or more shows load. The next then waits `times` as long as it took, to share its overhead better. */
const LINGER = { from: 3, times: 3, max: 60 };

/** Decides how many turns share a transaction, and how soon another transaction may start beside a running one. */
export class Pace {
  private size: number;
  private lastStart = -Infinity;
  private lastConflict = -Infinity;
  private lingerUntil = 0;

  constructor(private readonly maxSize: number) {
    this.size = maxSize;
  }

  get groupSize(): number {
    return this.size;
  }

  /**
   * Milliseconds before another transaction may start. Turns that gather meanwhile make a larger group, and groups that
   * fight over rows do better one after another.
   */
  wait(running: number, waitingTurns: number): number {
    const now = performance.now();
    if (running > 0 && now - this.lastConflict < CONTENTION) return this.lastStart + SHARED.turn / 2 - now;
    if (waitingTurns >= this.size) return 0;
    return (running > 0 ? this.lastStart + SPACING : this.lingerUntil) - now;
  }

  started(): void {
    this.lastStart = performance.now();
  }

  succeeded(size: number): void {
    const now = performance.now();
    this.size = Math.min(this.maxSize, Math.ceil(this.size * 1.25));
    if (size >= LINGER.from) this.lingerUntil = now + restAfter(now - this.lastStart, LINGER);
  }

  /** A failed group is run again, so while failures are frequent, small groups waste less. */
  failed(size: number, conflict: boolean): void {
    this.size = Math.min(this.size, Math.ceil(size / 2));
    if (conflict) this.lastConflict = performance.now();
  }
}
