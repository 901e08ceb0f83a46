import type { Logger } from './logger.js';

/** What a service's code or its release does wrong. Each is logged once, and stays in the health report. */
export class Warnings {
  private readonly byKey = new Map<string, string>();

  constructor(private readonly logger: Logger) {}

  once(key: string, warning: string): void {
    if (this.byKey.has(key)) return;
    this.byKey.set(key, warning);
    this.logger.warn(warning);
  }

  warnings(): string[] {
    return [...this.byKey.values()];
  }
}
