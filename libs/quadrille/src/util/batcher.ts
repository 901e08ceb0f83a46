interface Policy {
  /** A rest lasts so many times as long as the batch before it took, within `min` and `max` milliseconds. */
  readonly times: number;
  readonly min: number;
  readonly max: number;
  /** There is no rest after a batch smaller than this, nor while fewer than `perSecond` items come. */
  readonly from: number;
  readonly perSecond: number;
}

const DEFAULT: Policy = { times: 5, min: 0, max: 60, from: 3, perSecond: 0 };

/** Where each kind of work differs from the default. */
const POLICIES = {
  steps: DEFAULT,
  /** A claim is so quick that a rest in proportion would gather nothing. */
  claims: { ...DEFAULT, times: 3, min: 10 },
  /** Every event waits for the relay. At a modest rate, a rest after each chance bunch would only lengthen the tail. */
  relay: { ...DEFAULT, times: 8, perSecond: 400 },
  /** No saga waits for a subscription, and what it writes to, such as a search index, gains most from bulk. */
  subscription: { ...DEFAULT, times: 9, max: 300, from: 1 },
} satisfies Record<string, Policy>;

/** The rate is an average over about this many milliseconds. */
const WINDOW = 250;

/**
 * A batch costs much the same for one item as for fifty. So when work comes fast, it pays to rest after a batch while the
 * next one gathers. When work is sparse there is no rest, and a lone item never waits.
 */
export class Batcher {
  /** When the rest ends, as `performance.now()` tells time. */
  restsUntil = 0;
  private readonly policy: Policy;
  private rate = { perSecond: 0, at: 0 };

  constructor(work: keyof typeof POLICIES) {
    this.policy = POLICIES[work];
  }

  /** Milliseconds of rest that are left: 0 or less if none. */
  get rest(): number {
    return this.restsUntil - performance.now();
  }

  /** Notes a batch that began at `startedAt`, and has just ended. */
  finished(size: number, startedAt: number): void {
    const { times, min, max, from, perSecond } = this.policy;
    const now = performance.now();
    const earlier = this.rate.perSecond * Math.exp((this.rate.at - now) / WINDOW);
    this.rate = { perSecond: earlier + (size * 1000) / WINDOW, at: now };
    if (size < from || this.rate.perSecond < perSecond) return;
    this.restsUntil = now + Math.min(max, Math.max(min, times * (now - startedAt)));
  }
}
