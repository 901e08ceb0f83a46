import { otherScripts } from '../kit/choices.js';
import { isBound } from '../kit/move.js';
import type { Judge } from './judge.js';
import type { Pulse } from './progress.js';
import type { StateSpace } from './state-space.js';
import { following, LONG, type Run, type Turn, turnsOf, walk } from './walk.js';

/** Simplifies a failing schedule for as long as one change gives a simpler one that fails in the same way. */
export async function shrink(space: StateSpace, judge: Judge, failure: Run, pulse: Pulse): Promise<Run> {
  const symptom = failure.problems[0]?.name;
  if (failure.path.length > LONG) {
    const quiet = await walk(space, judge, following([]));
    return quiet.problems[0]?.name === symptom ? quiet : failure;
  }
  let best = failure;
  for (let improved = true; improved;) {
    improved = false;
    for (let at = 0; at < best.path.length; at++) {
      for (const turns of variants(space, best, at)) {
        if (pulse.isDue) await pulse.beat({ stage: 'shortening' });
        const run = await walk(space, judge, following(turns));
        if (!run.problems.some(({ name }) => name === symptom) || !isSimpler(space, run, best)) continue;
        [best, improved] = [run, true];
        break;
      }
    }
  }
  return best;
}

/** The schedule with another move brought forward to one place, another choice made there, or less from there on. */
function variants(space: StateSpace, { path }: Run, at: number): Turn[][] {
  const turns = turnsOf(path);
  const [before, rest] = [turns.slice(0, at), turns.slice(at)];
  const others = space.moves(path[at]!.from).filter((move) => isBound(move) && move.name !== rest[0]?.name);
  return [
    before,
    ...otherScripts([], path[at]!.effect.choices).map((script) => [...before, { name: rest[0]!.name, script }]),
    [...before, ...rest.slice(1)],
    ...others.map(({ name }) => {
      const turn = rest.find((other) => other.name === name) ?? { name, script: [] };
      return [...before, turn, ...rest.filter((other) => other.name !== name)];
    }),
  ];
}

/** Fewer faults, then fewer overlaps, then fewer moves, then nearer to the order of a quiet day. */
function isSimpler(space: StateSpace, run: Run, other: Run): boolean {
  const measure = ({ path }: Run): number[] => [
    path.at(-1)?.to.faults ?? 0,
    path.filter(({ move }) => move.overlaps).length,
    path.length,
    ...path.map(({ from, move }) => space.moves(from).findIndex(({ name }) => name === move.name)),
  ];
  const [ours, theirs] = [measure(run), measure(other)];
  const at = ours.findIndex((value, place) => value !== theirs[place]);
  return at >= 0 && ours[at]! < theirs[at]!;
}
