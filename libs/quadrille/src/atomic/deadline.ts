import type { Limits } from '../ports/saga-store.js';

/** The time that a transaction has. */
export class Deadline {
  private readonly at: number;

  constructor(readonly total: number) {
    this.at = performance.now() + total;
  }

  /** Whole milliseconds, and at least one, since to a database 0 is no limit. */
  get left(): number {
    return Math.max(1, Math.ceil(this.at - performance.now()));
  }

  get hasPassed(): boolean {
    return performance.now() >= this.at;
  }

  /**
   * No database can see a deadlock that runs through another, so a long wait for a row is taken for one. The limit is
   * random, from half a second to two, so that the two sides seldom give up together.
   */
  limits(): Limits {
    const { left } = this;
    return {
      statement: left,
      lockWait: Math.min(left, Math.round(500 + 1500 * Math.random())),
      idleTimeout: left + 500,
    };
  }
}
