export interface HealthReport {
  readonly ready: boolean;
  /** Why it is not ready, a sentence each. */
  readonly problems: readonly string[];
  /** What someone should know about, though work goes on. */
  readonly warnings: readonly string[];
}

export function reportOf(problems: readonly string[], warnings: readonly string[] = []): HealthReport {
  return { ready: problems.length === 0, problems, warnings };
}
