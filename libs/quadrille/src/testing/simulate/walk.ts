import { hash } from 'node:crypto';
import type { Transition } from '../kit/machine.js';
import { isBound, type Move } from '../kit/move.js';
import { keyOf, type Problem, type State } from '../kit/state.js';
import type { Judge } from './judge.js';
import type { StateSpace } from './state-space.js';

/** After this many moves a schedule stops holding anything back, so that only a real loop goes on to `MAX_MOVES`. */
export const LONG = 300;
const MAX_MOVES = 1000;
/** How many times a lane's speed may be halved. People and deadlines must often be slower than a whole saga. */
const SLOWNESS = { work: 4, overlap: 4, fault: 8, action: 16, deadline: 32 };

/** One schedule, and what is wrong where it ends. */
export interface Run {
  readonly path: readonly Transition[];
  readonly problems: readonly Problem[];
  /** For one that never ends: how many of its moves lead into the loop. The rest are those of a quiet day. */
  readonly leadIn?: number;
}

export interface Policy {
  /** Puts the moves on offer in order of preference. The first that changes anything is made. */
  order(moves: Move[]): Iterable<Move>;
  /** Which of a move's ways to take. Default: the first. */
  pick?(ways: number): number;
}

/** A move of a schedule that is to be followed. */
export interface Turn {
  readonly name: string;
  readonly script: readonly number[];
}

export function turnsOf(path: readonly Transition[]): Turn[] {
  return path.map(({ move: { name, script = [] } }) => ({ name, script }));
}

/** Runs one schedule to its end, where no move that it has yet to try changes anything. */
export async function walk(space: StateSpace, judge: Judge, policy: Policy): Promise<Run> {
  const path: Transition[] = [];
  let state: State = space.setting.start;
  const visited = new Set([keyOf(state)]);
  const returns = new Set<string>();
  while (path.length < MAX_MOVES) {
    const moves = space.moves(state);
    let next: Transition | undefined;
    let back: Transition | undefined;
    for (const move of path.length < LONG ? policy.order([...moves, ...space.overlaps.among(moves)]) : quietly(moves)) {
      const ways = await space.steps(state, move);
      const onward = ways.filter(({ to }) => move.kind === 'fault' || !visited.has(keyOf(to)));
      if ((next = onward[onward.length > 1 ? (policy.pick?.(onward.length) ?? 0) : 0])) break;
      if (isBound(move) && !returns.has(`${keyOf(state)} ${move.name}`)) back ??= ways[0];
    }
    // As when a task's commit fails again. There may be another way on from where that leads.
    if (!next && back) returns.add(`${keyOf(state)} ${back.move.name}`);
    next ??= back;
    if (!next) return { path, problems: await judge.problems(state) };

    path.push(next);
    state = next.to;
    // What a fault undoes has to be done again.
    if (next.move.kind === 'fault') [visited, returns].forEach((seen) => seen.clear());
    visited.add(keyOf(state));
    const circle = path.findLastIndex(({ from }) => from.faults === state.faults && keyOf(from) === keyOf(state));
    if (next === back && circle >= 0) state = path.splice(circle)[0]!.from;
  }
  const isQuiet = ({ from, move }: Transition): boolean =>
    !move.script?.length && space.moves(from)[0]?.name === move.name;
  const leadIn = Math.max(1, path.slice(0, LONG).findLastIndex((transition) => !isQuiet(transition)) + 1);
  return { path, leadIn, problems: [{ name: `Events are still flowing after ${MAX_MOVES} moves` }] };
}

/** Makes the named moves in order, leaving out those that cannot be made, and then lets the rest happen quietly. */
export function following(turns: readonly Turn[], nameOf = ({ name }: Move): string => name): Policy {
  let at = 0;
  return {
    *order(moves): Iterable<Move> {
      while (at < turns.length) {
        const { name, script } = turns[at++]!;
        yield* moves.filter((move) => nameOf(move) === name).map((move) => ({ ...move, script }));
      }
      yield* quietly(moves);
    },
  };
}

/**
 * Each run gives each lane a speed of its own. A fair coin at every move would hardly ever leave one consumer far
 * behind, and would fire nearly every deadline at once.
 */
export function atRandom(seed: number, run: number): Policy {
  let draws = 0;
  const random = (): number => (hash('sha1', `${seed} ${run} ${draws++}`, 'buffer').readUInt32BE() + 1) / 2 ** 32;
  const speeds = new Map<string, number>();
  const delayOf = ({ kind, who, lane = who }: Move): number => {
    const name = `${kind} ${lane}`;
    const speed = speeds.get(name) ?? 2 ** (-SLOWNESS[kind] * random());
    speeds.set(name, speed);
    return -Math.log(random()) / speed;
  };
  return {
    pick: (ways) => Math.ceil(random() * ways) - 1,
    order: (moves) =>
      moves
        .map((move) => ({ move, delay: delayOf(move) }))
        .sort((a, b) => a.delay - b.delay)
        .map(({ move }) => move),
  };
}

function quietly(moves: Move[]): Move[] {
  return moves.filter(isBound);
}
