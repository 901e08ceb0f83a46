import { log } from './failure-tracker.js';

/** What a service's code or its release does wrong. Each is logged once, and stays in the health report. */
export class Warnings {
  private readonly byKey = new Map<string, string>();

  once(key: string, warning: string): void {
    if (this.byKey.has(key)) return;
    this.byKey.set(key, warning);
    log.warn(warning);
  }

  warnings(): string[] {
    return [...this.byKey.values()];
  }
}
