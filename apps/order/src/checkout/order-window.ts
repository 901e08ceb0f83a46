/** So many orders may always be under way. */
const MIN_SIZE = 100;
/** The rate is that of the orders which got through in this many milliseconds. */
const RATE_SPAN = 2000;
/** For this long after an order was slow or refused, the system counts as strained. */
const STRAIN_SPAN = 5000;
/** An order that has waited this long is given up on, which bounds what an outage leaves in memory. */
const MAX_WAIT = 60_000;

/**
 * Limits the orders that one replica has under way, from their request to their payment or cancellation.
 *
 * Orders that get through at r a second and each take t seconds keep r × t under way. More than that makes no order get
 * through sooner, and only makes each wait longer. So r is measured, and t is the quickest order's time plus `maxDelay`.
 *
 * It limits only while orders get through, and slowly. When none does, something is down, and `Backlog` decides.
 */
export class OrderWindow {
  /** When each began, oldest first. */
  private readonly requests = new Map<object, number>();
  private readonly orders = new Map<string, number>();
  private readonly finishedAt: number[] = [];
  private quickest = Infinity;
  private strainedUntil = 0;

  constructor(
    private readonly maxDelay: number,
    private readonly now = (): number => performance.now(),
  ) {}

  /** False if there is no room. */
  enter(request: object): boolean {
    const now = this.now();
    if (now < this.strainedUntil && this.requests.size + this.orders.size >= this.size(now)) {
      this.strainedUntil = now + STRAIN_SPAN;
      return false;
    }
    this.requests.set(request, now);
    return true;
  }

  /** The request has placed an order that needs nothing more from its customer. */
  placed(request: object, orderId: string): void {
    const began = this.requests.get(request);
    this.answered(request);
    if (began !== undefined) this.orders.set(orderId, began);
    this.forgetOlderThan(this.now() - MAX_WAIT);
  }

  answered(request: object): void {
    this.requests.delete(request);
  }

  /** An order, of any replica, is paid or cancelled. */
  gotThrough(orderId: string): void {
    const [began, now] = [this.orders.get(orderId), this.now()];
    if (began === undefined) return;
    this.orders.delete(orderId);
    this.finishedAt.push(now);
    this.dropOldFinishes(now);
    this.quickest = Math.min(this.quickest, now - began);
    if (now - began > this.quickest + this.maxDelay / 2) this.strainedUntil = now + STRAIN_SPAN;
    // Those that it has passed by far are not in the queue: they wait for 3-D Secure, say.
    this.forgetOlderThan(began - 2 * (this.quickest + this.maxDelay));
  }

  private size(now: number): number {
    this.dropOldFinishes(now);
    if (this.finishedAt.length === 0) return Infinity;
    return Math.max(MIN_SIZE, (this.finishedAt.length / RATE_SPAN) * (this.quickest + this.maxDelay));
  }

  private dropOldFinishes(now: number): void {
    while ((this.finishedAt[0] ?? now) < now - RATE_SPAN) this.finishedAt.shift();
  }

  private forgetOlderThan(time: number): void {
    for (const [orderId, began] of this.orders) {
      if (began >= time) return;
      this.orders.delete(orderId);
    }
  }
}
