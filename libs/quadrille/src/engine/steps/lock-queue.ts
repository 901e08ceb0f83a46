const TRIES = 4;
const FIRST_WAIT = 500;

/**
 * A database gives a lock to those who wait for it, so merely trying it never succeeds while requests queue for a saga.
 * This picks the saga that waits too. Only one at a time does, since that takes a connection; the others go on trying.
 */
export class LockQueue {
  /** The sagas whose locks were held elsewhere at their last try. */
  private readonly busy = new Map<string, { tries: number; waits: number }>();
  /** Those that have tried often enough, in order. */
  private readonly starving = new Set<string>();
  private waiting?: string;

  constructor(private readonly maxWait: number) {}

  /** Notes how a try or a wait ended. Gives the milliseconds for which the saga is now to wait, if it is the one to. */
  after(sagaId: string, wasBusy: boolean): number | undefined {
    if (this.waiting === sagaId) this.waiting = undefined;
    if (!wasBusy) {
      this.busy.delete(sagaId);
      this.starving.delete(sagaId);
      return undefined;
    }
    const saga = this.busy.get(sagaId) ?? { tries: 0, waits: 0 };
    this.busy.set(sagaId, saga);
    if (++saga.tries >= TRIES) this.starving.add(sagaId);
    const [next] = this.starving;
    if (this.waiting !== undefined || next !== sagaId) return undefined;
    this.starving.delete((this.waiting = sagaId));
    return Math.min(this.maxWait, FIRST_WAIT * 2 ** saga.waits++);
  }
}
