import type { Broker } from '../../ports/broker.js';
import type { PauseState } from '../../ports/outbox-store.js';

/** Partitions are added during a pause, so the first publish after one must not go by what was known before it. */
export class PauseWatch {
  private mark?: string;
  private sawPause = false;

  constructor(private readonly broker: Broker) {}

  /** Call it with what each pass has read, before publishing. */
  observe({ paused, mark }: PauseState): void {
    if (paused) return this.paused();
    if (this.sawPause || mark !== (this.mark ?? mark)) this.broker.recountPartitions();
    this.mark = mark;
    this.sawPause = false;
  }

  /** A pause by an earlier release's command, or by hand, leaves no mark. */
  paused(): void {
    this.sawPause = true;
  }
}
