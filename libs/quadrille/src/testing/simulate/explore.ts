import type { Transition } from '../kit/machine.js';
import { isBound, type Move } from '../kit/move.js';
import type { State } from '../kit/state.js';
import { Independence } from './independence.js';
import type { Judge } from './judge.js';
import type { Pulse } from './progress.js';
import type { StateSpace } from './state-space.js';
import { atRandom, LONG, type Run, walk } from './walk.js';

/** A search that has erred begins again at once while it is this small. A larger one goes on, to learn what it can. */
const SMALL = 3000;
/** One that grows to this many states first tries some random schedules, which teach in seconds what it would at its end. */
const SURVEY = { states: 10_000, runs: 300 };

export interface Exploration {
  /** False when it stopped at a failure, or because there were too many states. */
  readonly complete: boolean;
  readonly states: number;
  /** Complete schedules, not counting the moves in them that change nothing, nor the orders that were skipped. */
  readonly schedules: number;
  readonly failure?: Run;
}

interface Node {
  readonly faults: number;
  /** How many moves from the start it was first reached. */
  readonly depth: number;
  /** How many schedules go on from it. */
  schedules: number;
  isDone: boolean;
  /** An ending has been reached from it, by moves that are bound to happen. */
  leadsToEnd: boolean;
  /** Otherwise: the earlier state on the path that it only leads back to. */
  loopsTo?: Node;
  /** The same state with another count of faults. */
  readonly twin?: Node;
}

/** Searches until one search has kept to all that is known by its end. Later ones find most moves in the cache. */
export async function explore(space: StateSpace, judge: Judge, maxStates: number, pulse: Pulse): Promise<Exploration> {
  const independence = space.setting.reduces ? new Independence(space) : undefined;
  space.observer = independence?.learn.bind(independence);
  const search = async (limit: number): Promise<Exploration> => {
    for (;;) {
      independence?.forgetDecisions();
      judge.endings.clear();
      const exploration = await new Search(space, judge, limit, pulse, independence).run();
      if (exploration) return exploration;
    }
  };
  try {
    if (!independence || maxStates <= SURVEY.states) return await search(maxStates);
    const first = await search(SURVEY.states);
    if (first.complete || first.failure || first.states < SURVEY.states) return first;
    for (let number = 0; number < SURVEY.runs && !space.machine.hasMissedEventTimes; number++) {
      if (pulse.isDue) await pulse.beat({});
      const run = await walk(space, judge, atRandom(0, number));
      if (run.problems.length > 0) return { ...first, failure: run };
    }
    return await search(maxStates);
  } finally {
    space.observer = undefined;
  }
}

/** Makes the moves of every state, depth first. Equal states have equal futures, so each is explored once. */
class Search {
  private readonly nodes = new Map<string, Node>();
  private readonly path: Transition[] = [];
  private readonly orderedAtStart: number;
  private states = 0;
  private stopped?: { readonly failure?: Run };

  constructor(
    private readonly space: StateSpace,
    private readonly judge: Judge,
    private readonly maxStates: number,
    private readonly pulse: Pulse,
    private readonly independence?: Independence,
  ) {
    this.orderedAtStart = space.ordered.length;
  }

  /** Gives nothing if it has to be done again. */
  async run(): Promise<Exploration | undefined> {
    const schedules = (await this.visit(this.space.setting.start))?.schedules ?? 0;
    const { stopped, states } = this;
    if (!stopped && (this.isSpoilt || this.independence?.hasErred)) return undefined;
    return { complete: !stopped, states, schedules, failure: stopped?.failure };
  }

  private get isSpoilt(): boolean {
    return (
      this.space.ordered.length > this.orderedAtStart || (this.states < SMALL && this.independence?.hasErred === true)
    );
  }

  /** Gives nothing once the search is over. */
  private async visit(state: State): Promise<Node | undefined> {
    const identity = this.space.identityOf(state);
    const twin = this.nodes.get(identity);
    for (let known = twin; known; known = known.twin) {
      // With fewer faults spent, it has had every future that it has now.
      if (known.faults === state.faults || (this.independence && known.faults < state.faults && known.leadsToEnd))
        return known;
    }
    if (this.states >= this.maxStates || this.path.length >= LONG) this.stopped = {};
    if (this.space.machine.hasMissedEventTimes) this.stopped = {};
    if (this.stopped || this.isSpoilt) return undefined;
    const node: Node = {
      faults: state.faults,
      depth: this.path.length,
      schedules: 0,
      isDone: false,
      leadsToEnd: false,
      twin,
    };
    this.nodes.set(identity, node);
    this.states++;
    if (this.pulse.isDue) await this.pulse.beat({ states: this.states });

    const moves = this.space.moves(state);
    const made = new Map<Move, Transition[]>();
    const stepsOf = async (move: Move): Promise<Transition[]> =>
      made.get(move) ?? made.set(move, await this.space.steps(state, move)).get(move)!;
    const first =
      (await this.independence?.select(state, moves, async (move) => (await stepsOf(move)).length > 0)) ?? moves;
    // Moves that only go round in a circle must not put off the others for ever.
    for (const some of [first, moves.filter((move) => !first.includes(move))]) {
      if (node.leadsToEnd) break;
      // An overlap that ends as no order does is likely to be a bug, so it comes first.
      for (const move of [...this.space.overlaps.among(some), ...some]) {
        for (const next of await stepsOf(move)) if (!(await this.follow(node, next))) return undefined;
      }
    }
    node.isDone = true;
    return node.leadsToEnd || node.loopsTo ? node : this.end(node, state);
  }

  private async follow(node: Node, transition: Transition): Promise<boolean> {
    this.path.push(transition);
    const next = await this.visit(transition.to);
    this.path.pop();
    if (!next) return false;
    if (next.isDone) node.schedules += next.schedules;
    if (!isBound(transition.move)) return true;

    let root = next;
    while (!root.leadsToEnd && root.loopsTo) root = root.loopsTo;
    if (root.leadsToEnd) node.leadsToEnd = true;
    else if (root.depth < (node.loopsTo ?? node).depth) node.loopsTo = root;
    return true;
  }

  /** Nothing that is bound to happen leads away from here, though some of it may fail again and again. */
  private async end(node: Node, state: State): Promise<Node | undefined> {
    node.leadsToEnd = true;
    node.schedules++;
    const problems = await this.judge.problems(state);
    if (problems.length === 0) return node;
    this.stopped = { failure: { path: [...this.path], problems } };
    return undefined;
  }
}
