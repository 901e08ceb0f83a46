import type { Transition } from '../kit/machine.js';
import { keyOf, type State } from '../kit/state.js';
import type { Judge } from './judge.js';
import type { StateSpace } from './state-space.js';
import { LONG, type Run } from './walk.js';

export interface Exploration {
  /** False when it stopped at a failure, or because there were too many states. */
  readonly complete: boolean;
  readonly states: number;
  /** Complete schedules, not counting the moves in them that change nothing. */
  readonly schedules: number;
  readonly failure?: Run;
}

/**
 * Makes every move in every state, depth first. The one reduction is that equal states have equal futures, so a state
 * that is reached again is not explored again.
 */
export async function explore(space: StateSpace, judge: Judge, maxStates: number): Promise<Exploration> {
  /** For each state, how many schedules go on from it. */
  const futures = new Map<string, number>();
  const path: Transition[] = [];
  const onPath = new Set<string>();
  let stopped: { failure?: Run } | undefined;

  async function visit(state: State): Promise<number> {
    const key = nodeOf(state);
    const known = futures.get(key);
    if (known !== undefined) return known;
    if (futures.size >= maxStates || path.length >= LONG) stopped = {};
    if (stopped) return 0;
    futures.set(key, 0);
    onPath.add(key);

    let schedules = 0;
    let ends = true;
    for (const move of space.moves(state)) {
      for (const next of await space.steps(state, move)) {
        if (onPath.has(nodeOf(next.to))) continue;
        ends &&= move.kind === 'fault';
        path.push(next);
        schedules += await visit(next.to);
        path.pop();
        if (stopped) return schedules;
      }
    }
    if (ends) {
      schedules++;
      const problems = await judge.problems(state);
      if (problems.length > 0) stopped = { failure: { path: [...path], problems } };
    }
    onPath.delete(key);
    futures.set(key, schedules);
    return schedules;
  }

  const schedules = await visit(space.setting.start);
  return { complete: !stopped, states: futures.size, schedules, failure: stopped?.failure };
}

function nodeOf(state: State): string {
  return `${keyOf(state)} ${state.faults}`;
}
