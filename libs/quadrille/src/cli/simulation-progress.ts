import type { SimulationProgress } from '../testing/simulate/progress.js';
import { counted } from '../util/wording.js';
import { oneLine } from './terminal.js';

/** In milliseconds: how long a scenario runs before a terminal shows anything, and how often a log gets a line. */
const QUIET = { terminal: 1000, log: 15_000 };
const CLEAR = '\r\u001B[K';

type Output = Pick<NodeJS.WriteStream, 'write'> & Partial<Pick<NodeJS.WriteStream, 'isTTY' | 'columns'>>;

/** One scenario's progress: a line that is rewritten on a terminal, and a new one now and then in a log. */
export class ProgressLine {
  private shownAt?: number;

  constructor(private readonly output: Output) {}

  show(progress: SimulationProgress): void {
    const { isTTY, columns } = this.output;
    const { milliseconds } = progress;
    if (isTTY ? milliseconds < QUIET.terminal : milliseconds - (this.shownAt ?? 0) < QUIET.log) return;
    this.shownAt = milliseconds;
    const text = textOf(progress);
    this.output.write(isTTY ? CLEAR + oneLine(text, (columns || 80) - 1) : `${oneLine(text)}\n`);
  }

  clear(): void {
    if (this.output.isTTY && this.shownAt !== undefined) this.output.write(CLEAR);
  }
}

function textOf({ scenario, stage, states, endings, runs, milliseconds }: SimulationProgress): string {
  const seen = `${counted(states, 'state')}, ${counted(endings, 'ending')}`;
  const what =
    stage === 'shortening'
      ? 'it fails; looking for a shorter story'
      : runs
        ? `${runs.done.toLocaleString('en')} of ${counted(runs.total, 'random schedule')}, ${seen}`
        : `${seen} so far`;
  return `… ${scenario}, ${Math.round(milliseconds / 1000)} s: ${what}`;
}
