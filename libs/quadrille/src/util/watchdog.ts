import { succeedsWithin, within } from './waiting.js';

/** A call that takes this long has the server pinged. */
const SLOW = 1000;
export const PING_TIMEOUT = 4000;
/** How long a call waits to hear that a server which had failed is back. */
const GRACE = 200;

/**
 * Tells a server that hangs from a call that is slow, by pinging the server beside the call. Once a ping has failed,
 * calls fail without being made, until one succeeds. It costs nothing while calls are quick.
 */
export class Watchdog {
  private failure?: Error;
  private pinging?: Promise<void>;

  constructor(private readonly ping: () => Promise<unknown>) {}

  /** A call that is given up on is not stopped. */
  async guard<T>(call: () => Promise<T>): Promise<T> {
    if (this.failure) await succeedsWithin(GRACE, this.check());
    this.assertAnswering();
    const result = call();
    const settled = Promise.allSettled([result]);
    while (!(await succeedsWithin(SLOW, settled))) {
      if (await Promise.race([settled, this.check()])) break;
      this.assertAnswering();
    }
    return result;
  }

  private assertAnswering(): void {
    if (this.failure) throw this.failure;
  }

  private check(): Promise<void> {
    return (this.pinging ??= within(PING_TIMEOUT, this.ping(), () => new Error('it does not answer'))
      .then(
        () => (this.failure = undefined),
        (error: Error) => (this.failure = error),
      )
      .then(() => (this.pinging = undefined)));
  }
}
