import type { Logger } from '../../util/logger.js';
import type { BatchResult } from './batch.js';
import type { WorkItem } from './work-item.js';

/** A type shares transactions again once this many of its events in a row have left nothing. */
const STATELESS_RUNS = 100;

/** The event types whose handlers leave state in a transaction, such as a setting. Their events run alone. */
export class StatefulTypes {
  private readonly runsLeft = new Map<string | undefined, number>();

  constructor(private readonly logger: Logger) {}

  has({ type, kind }: WorkItem): boolean {
    return kind !== 'fail' && this.runsLeft.has(type);
  }

  /** Learns from a transaction that began with this item. */
  observe({ type }: WorkItem, { kind, stateful }: BatchResult): void {
    if (stateful) {
      if (!this.runsLeft.has(stateful.type)) {
        this.logger.log(
          `A handler of ${stateful.type ?? 'an event'} changes more than rows, so each of its events gets a transaction of its own.`,
        );
      }
      return void this.runsLeft.set(stateful.type, STATELESS_RUNS);
    }
    const left = this.runsLeft.get(type);
    if (left === undefined || kind !== 'committed') return;
    if (left > 1) this.runsLeft.set(type, left - 1);
    else this.runsLeft.delete(type);
  }
}
