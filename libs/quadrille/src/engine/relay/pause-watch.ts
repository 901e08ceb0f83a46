import type { Broker } from '../../ports/broker.js';

/**
 * SQL for a value that every pause changes. A pause's own row is deleted when it ends, and an idle relay may never have
 * seen it, so `pause` also rewrites the service's row. A start of the service does too, which does no harm.
 */
export const PAUSE_MARK = `(SELECT coalesce(sum(xmin::text::bigint), 0)::text FROM quadrille.services)`;

export interface PauseState {
  readonly paused: boolean;
  readonly mark: string;
}

/** Partitions are added during a pause, so the first publish after one must not go by what was known before it. */
export class PauseWatch {
  private mark?: string;
  private sawPause = false;

  constructor(private readonly broker: Broker) {}

  /** Call it with what each turn has read, before publishing. */
  turn({ paused, mark }: PauseState): void {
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
