import { counted } from '../../util/wording.js';

/** The most lines that are looked for as one round of a loop. */
const MAX_ROUND = 50;
/** Fewer rounds are told in full. A trip of three legs is no loop. */
const MIN_ROUNDS = 4;

/** Tells a loop's first round, and then how often it comes again. Lines are compared by their `gists`. */
export function folded(lines: readonly string[], gists: readonly string[]): string[] {
  const story: string[] = [];
  for (let at = 0; at < lines.length;) {
    const { length, rounds } = loopAt(gists, at);
    story.push(...lines.slice(at, at + length));
    if (rounds > 1) {
      const what = length === 1 ? 'the last move repeats' : `the last ${length} moves repeat`;
      story.push(`… ${what} ${counted(rounds - 1, 'more time')}`);
    }
    at += length * rounds;
  }
  return story;
}

/** The loop that covers most from a line on, or else that line once. */
function loopAt(gists: readonly string[], at: number): { length: number; rounds: number } {
  let best = { length: 1, rounds: 1 };
  for (let length = 1; length <= MAX_ROUND; length++) {
    let end = at + length;
    while (end < gists.length && gists[end] === gists[end - length]) end++;
    const rounds = Math.floor((end - at) / length);
    if (rounds >= MIN_ROUNDS && rounds * length > best.rounds * best.length) best = { length, rounds };
  }
  return best;
}
