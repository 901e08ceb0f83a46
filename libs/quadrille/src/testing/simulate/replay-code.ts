import { hash } from 'node:crypto';
import type { Move } from '../kit/move.js';
import type { Run, Turn } from './walk.js';

// A move is three digits or small letters. Its choices follow in capitals: A for the first alternative, B for the
// second, and so on, with each Z adding 25 to the letter after it.

const LENGTH = 3;
const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXY';
const TURN = new RegExp(`[a-z\\d]{${LENGTH}}(?:Z*[A-Y])*`, 'g');

/** A few characters that tell a move from the others on offer. */
export function codeOf({ name }: Move): string {
  const number = hash('sha1', name, 'buffer').readUInt32BE() % 36 ** LENGTH;
  return number.toString(36).padStart(LENGTH, '0');
}

export function replayCodeOf({ path, leadIn }: Run): string {
  const letters = (taken: number): string =>
    'Z'.repeat(Math.floor(taken / LETTERS.length)) + LETTERS.charAt(taken % LETTERS.length);
  return path
    .slice(0, leadIn)
    .map(({ move }) => codeOf(move) + (move.script ?? []).map(letters).join(''))
    .join('');
}

/** Their names are codes. */
export function turnsIn(replay: string): Turn[] {
  const turns = replay.match(TURN) ?? [];
  if (turns.join('') !== replay) {
    throw new TypeError(`${JSON.stringify(replay)} is not a replay code. Copy the whole of one from a failure.`);
  }
  return turns.map((turn) => ({
    name: turn.slice(0, LENGTH),
    script: (turn.match(/Z*[A-Y]/g) ?? []).map(
      (one) => LETTERS.length * (one.length - 1) + LETTERS.indexOf(one.at(-1)!),
    ),
  }));
}
