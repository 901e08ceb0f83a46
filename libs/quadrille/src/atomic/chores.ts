import { FailureTracker } from '../util/failure-tracker.js';
import type { Logger } from '../util/logger.js';
import { pause } from '../util/waiting.js';

/** Milliseconds between the rounds of a chore. */
const INTERVAL = 1000;
const PRUNE_INTERVAL = 60_000;
/** A failure that lasts this long is a warning. */
const LASTING = 5000;

/** Work that is repeated in the background. Each chore has a loop of its own, so a server that is away holds up no other. */
export class Chores {
  private readonly failures: FailureTracker[] = [];
  private readonly loops: Promise<void>[] = [];
  private readonly stopping = new AbortController();

  constructor(private readonly logger: Logger) {}

  /** `failing` says what a failure means. */
  repeat(failing: string, chore: () => Promise<void>, interval = INTERVAL): void {
    const failures = new FailureTracker(failing, this.logger);
    const { signal } = this.stopping;
    const loop = async (): Promise<void> => {
      for (; !signal.aborted; await pause(interval, signal)) {
        try {
          await chore();
          failures.clear();
        } catch (error) {
          // Services start in any order, so a first failure is no news.
          failures.report(error, failures.count === 0 || signal.aborted);
        }
      }
    };
    this.failures.push(failures);
    this.loops.push(loop());
  }

  /** `some` resolves to how many rows it has deleted, and is called until that is none. */
  prune(what: string, some: () => Promise<number>): void {
    const all = async (): Promise<void> => {
      while (!this.stopping.signal.aborted && (await some()) > 0);
    };
    this.repeat(`${what} cannot be pruned`, all, PRUNE_INTERVAL);
  }

  warnings(): string[] {
    return this.failures.flatMap((failures) => failures.lasting(LASTING));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.loops);
  }
}
