import { counted } from '../../util/wording.js';

export interface SimulationReport {
  readonly scenario: string;
  readonly passed: boolean;
  /** Every schedule in turn, random ones, or the one that was asked for. */
  readonly mode: 'exhaustive' | 'seeded' | 'replay';
  /** Only when seeded. */
  readonly seed?: number;
  /** How many different schedules were followed to their end, not counting orders that were skipped. Above 2^53 it is rounded. */
  readonly schedules: number;
  /** How many different states they passed through, and how many of those they ended in. */
  readonly states: number;
  readonly endings: number;
  /** How many moves ran on a database. The rest repeated one of those from the same data. */
  readonly executions: number;
  readonly milliseconds: number;
  /** What is wrong. Empty if it passed. */
  readonly problems: readonly string[];
  /** The schedule that failed or was replayed, a sentence for each move. An overlap has its statements on further lines. */
  readonly story: readonly string[];
  /** Give this as the `replay` option to run that schedule again. */
  readonly replay?: string;
  readonly warnings: readonly string[];
}

/** Its message tells the story. */
export class SimulationFailure extends Error {
  override readonly name = 'SimulationFailure';

  constructor(
    readonly report: SimulationReport,
    options?: ErrorOptions,
  ) {
    super(textOf(report), options);
  }
}

export function textOf(report: SimulationReport): string {
  const { scenario, passed, story, problems, replay, warnings } = report;
  const width = String(story.length).length;
  const paragraphs = [
    story.map(
      (sentence, at) => `${String(at + 1).padStart(width)}. ${sentence.replaceAll('\n', `\n${' '.repeat(width + 6)}`)}`,
    ),
    problems.map((problem) => `→ ${problem.replaceAll('\n', '\n    ')}`),
    warnings,
    replay && !passed ? [`Replay code: ${replay}`] : [],
  ].filter((lines) => lines.length > 0);
  const body = paragraphs.map((lines) => lines.map((line) => `  ${line}`).join('\n'));
  return [`${passed ? '✓' : '✗'} ${scenario}: ${coverageOf(report)}`, ...body].join('\n\n');
}

function coverageOf({ mode, seed, schedules, states, endings, passed, story }: SimulationReport): string {
  if (mode === 'replay') return 'replayed';
  if (!passed && story.length > 0) {
    return mode === 'seeded' ? `fails with seed ${seed}` : `fails, found after ${counted(states, 'state')}`;
  }
  const seen = `${counted(states, 'state')}, ${counted(endings, 'ending')}`;
  if (mode === 'exhaustive') return `exhaustive, ${counted(schedules, 'schedule')} (${seen})`;
  return `seed ${seed}, ${counted(schedules, 'random schedule')} (${seen})`;
}
